import { type DynamicModule, Module } from '@nestjs/common';
import { type Class, ConnectionError } from 'optigraph';
import { GraphModule } from './graph-module';
import type { OptigraphAsyncOptions, OptigraphModuleOptions } from './options';
import { getRepositoryToken, repositoryProvider } from './repositories';

/**
 * Makes a `Graph` and its repositories injectable.
 *
 * @example
 * ```ts
 * import { Module } from '@nestjs/common';
 * import { OptigraphModule } from '@optigraph/nestjs';
 *
 * @Module({
 *   imports: [
 *     OptigraphModule.forRoot({ url: 'bolt://127.0.0.1:7687', entities: [Person, Company] }),
 *     OptigraphModule.forFeature([Person]),
 *   ],
 * })
 * class AppModule {}
 * ```
 */
@Module({})
export class OptigraphModule {
  /** Connects at start-up, offers the `Graph` to every module, and closes it at shutdown. Import it once. */
  static forRoot(options: OptigraphModuleOptions): DynamicModule {
    return OptigraphModule.forRootAsync({ useFactory: () => options });
  }

  /** As {@link OptigraphModule.forRoot}, with options that come from other providers. */
  static forRootAsync(options: OptigraphAsyncOptions): DynamicModule {
    if ([options?.useFactory, options?.useClass, options?.useExisting].filter(Boolean).length !== 1) {
      throw new ConnectionError(
        'forRootAsync needs exactly one of useFactory, useClass and useExisting.',
        'configuration',
      );
    }
    // Nest's own type gives the factory's parameters as `any`.
    const graphModule = GraphModule.registerAsync(options as Parameters<typeof GraphModule.registerAsync>[0]);
    return { module: OptigraphModule, imports: [graphModule] };
  }

  /** Offers the importing module a repository for each entity class, and an instance of each `Repository` subclass. */
  static forFeature(types: readonly Class[]): DynamicModule {
    return {
      module: OptigraphModule,
      providers: types.map(repositoryProvider),
      exports: types.map(getRepositoryToken),
    };
  }
}
