import type { DiscoveryService } from '@nestjs/core';
import type { Graph } from 'optigraph';

/** The metadata key that the core's `@RetryOnConflict` reads. */
const OWNERS = Symbol.for('optigraph.owners');

/** Tells `@RetryOnConflict` which graph an application's providers and controllers belong to. */
export function claimServices(discovery: DiscoveryService, graph: Graph): void {
  const services = [...discovery.getProviders(), ...discovery.getControllers()]
    .flatMap((wrapper) => [wrapper, ...wrapper.getStaticTransientInstances()])
    .map((holder): unknown => holder?.instance);
  for (const service of new Set(services)) {
    if (typeof service !== 'object' || service === null) continue;
    // A value can be provided to several applications.
    const others = (Reflect.getOwnMetadata(OWNERS, service) ?? []) as Graph[];
    Reflect.defineMetadata(OWNERS, [...others, graph], service);
  }
}
