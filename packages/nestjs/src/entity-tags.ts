import type { HttpAdapterHost } from '@nestjs/core';

/** The form of what `etag` returns. The tags that Express makes itself hold a length, and are longer. */
const ENTITY_TAG = /^"[\w-]{27}"$/;

interface ExpressRequest {
  readonly res?: { getHeader(name: string): unknown };
}

/**
 * Express answers 304 by itself when `If-None-Match` equals the response's `ETag`. An entity's tag covers that entity
 * and not the rest of the body, such as what it includes, so a response that carries one must never count as fresh.
 */
export function keepEntityTagsFromCaching({ httpAdapter }: HttpAdapterHost): void {
  if (httpAdapter?.getType() !== 'express') return;
  // The prototype of this application's requests, which Express offers for overriding.
  const { request } = httpAdapter.getInstance<{ request: object }>();
  const inherited = Object.getPrototypeOf(request) as object;
  Object.defineProperty(request, 'fresh', {
    configurable: true,
    get(this: ExpressRequest): unknown {
      return !ENTITY_TAG.test(String(this.res?.getHeader('ETag'))) && Reflect.get(inherited, 'fresh', this);
    },
  });
}
