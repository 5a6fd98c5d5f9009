import {
  ConfigurableModuleBuilder,
  Global,
  Inject,
  Module,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { ApplicationConfig, DiscoveryModule, DiscoveryService, HttpAdapterHost } from '@nestjs/core';
import { connect, Graph } from 'optigraph';
import { keepEntityTagsFromCaching } from './entity-tags';
import { OptigraphExceptionFilter } from './exception-filter';
import type { OptigraphModuleOptions } from './options';
import { claimServices } from './owners';

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } =
  new ConfigurableModuleBuilder<OptigraphModuleOptions>({ moduleName: 'Optigraph' })
    .setFactoryMethodName('createOptigraphOptions')
    .build();

function open(options: OptigraphModuleOptions): Promise<Graph> {
  const { exceptionFilter: _, ...connectOptions } = options ?? {};
  return connect(connectOptions);
}

/** Owns one application's graph. Nest starts global modules first and stops them last, so other modules' hooks can use it. */
@Global()
@Module({
  imports: [DiscoveryModule],
  providers: [{ provide: Graph, inject: [MODULE_OPTIONS_TOKEN], useFactory: open }],
  exports: [Graph],
})
export class GraphModule extends ConfigurableModuleClass implements OnModuleInit, OnApplicationShutdown {
  constructor(
    @Inject(Graph) private readonly graph: Graph,
    @Inject(DiscoveryService) private readonly discovery: DiscoveryService,
    @Inject(MODULE_OPTIONS_TOKEN) { exceptionFilter }: OptigraphModuleOptions,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
  ) {
    super();
    // Nest asks the last filter first. As an APP_FILTER, ours would come after the application's own, and hide them.
    if (exceptionFilter !== false)
      config.addGlobalFilter(new OptigraphExceptionFilter(adapterHost, exceptionFilter));
  }

  onModuleInit(): void {
    claimServices(this.discovery, this.graph);
    keepEntityTagsFromCaching(this.adapterHost);
  }

  /** By now the HTTP server has answered its last request. */
  async onApplicationShutdown(): Promise<void> {
    await this.graph.close();
  }
}
