import 'reflect-metadata';
import { ModelError, QueryError } from '../errors/errors';
import { type Graph, OPEN_GRAPHS } from './graph';
import type { RetryOptions } from './transact';

/** Options of {@link RetryOnConflict}. */
export interface RetryOnConflictOptions<This = never> extends RetryOptions {
  /** Needed where several graphs are open: the graph, or a function from the service to it. */
  readonly graph?: Graph | ((service: This) => Graph);
}

/** A method that can be rerun. */
export type AsyncMethod = (...args: never[]) => Promise<unknown>;

/** Decorates an async method under either legacy or standard decorators. */
export interface RetryDecorator {
  <Method extends AsyncMethod>(
    target: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
  <Method extends AsyncMethod>(method: Method, context: ClassMethodDecoratorContext): Method;
}

/**
 * Runs the method inside `graph.retry`. Repositories that it calls join the attempt's session.
 * Nested calls join the outermost one, and only that one reruns.
 *
 * @example
 * ```ts
 * class Karma {
 *   constructor(private readonly people: Repository<Person>) {}
 *
 *   @RetryOnConflict()
 *   async award(email: string): Promise<void> {
 *     const person = await this.people.loadOrFail(email);
 *     person.karma += 1;
 *   }
 * }
 * ```
 */
export function RetryOnConflict<This = never>({
  graph,
  ...options
}: RetryOnConflictOptions<This> = {}): RetryDecorator {
  function wrap(method: unknown): AsyncMethod {
    if (typeof method !== 'function') throw new ModelError(['@RetryOnConflict belongs on an async method.']);
    async function retried(this: This, ...args: unknown[]): Promise<unknown> {
      const chosen = typeof graph === 'function' ? graph(this) : (graph ?? findGraph());
      return chosen.retry(() => Reflect.apply(method as AsyncMethod, this, args) as unknown, options);
    }
    // Frameworks keep routes and guards as metadata on the function itself.
    for (const key of Reflect.getOwnMetadataKeys(method))
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), retried);
    return Object.defineProperty(retried, 'name', { value: method.name });
  }
  return ((target: unknown, context: unknown, descriptor?: PropertyDescriptor) => {
    if (typeof context === 'object') return wrap(target);
    const retried = wrap(descriptor?.value);
    return Object.assign(descriptor!, { value: retried });
  }) as RetryDecorator;
}

function findGraph(): Graph {
  const open = [...OPEN_GRAPHS];
  if (open.length === 1) return open[0]!;
  throw new QueryError(
    open.length === 0
      ? '@RetryOnConflict found no open graph; call connect() first.'
      : '@RetryOnConflict found several open graphs; name one with its `graph` option.',
  );
}
