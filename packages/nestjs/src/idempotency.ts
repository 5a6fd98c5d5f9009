import { createHash } from 'node:crypto';
import { BadRequestException, createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { type IdempotencyOptions, QueryError } from 'optigraph';

/** Options of {@link Idempotency}. */
export interface IdempotencyHeaderOptions<Request = never> {
  /** Answers a request without the header with 400. Default: such a request runs without a key. */
  readonly required?: boolean;
  /** Names the client, such as by its user id, so that two clients' keys never meet. */
  readonly scope?: (request: Request) => string;
}

/** What Express and Fastify have in common. */
interface HttpRequest {
  readonly method: string;
  readonly originalUrl: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body?: unknown;
}

const MAX_KEY_LENGTH = 255;

/**
 * Gives a route's parameter the `idempotencyKey` of the request's `Idempotency-Key` header,
 * and a `fingerprint` of its method, URL and body. Pass them to `graph.retry`.
 */
export function Idempotency<Request = never>(
  options: IdempotencyHeaderOptions<Request> = {},
): ParameterDecorator {
  return createParamDecorator((_: unknown, context: ExecutionContext) =>
    idempotencyOf(context.switchToHttp().getRequest<HttpRequest & Request>(), options),
  )();
}

function idempotencyOf<Request>(
  request: HttpRequest & Request,
  { required, scope }: IdempotencyHeaderOptions<Request>,
): IdempotencyOptions {
  const header = request.headers['idempotency-key'];
  if (header === undefined) {
    if (required) throw badKey('This request needs an Idempotency-Key header.');
    return {};
  }
  const key = String(header).replace(/^"(.*)"$/, '$1');
  if (key === '' || key.length > MAX_KEY_LENGTH)
    throw badKey(`The Idempotency-Key must have 1 to ${MAX_KEY_LENGTH} characters.`);
  const client: unknown = scope ? scope(request) : '';
  // Clients without a name would share their keys, and with them their results.
  if (scope && (typeof client !== 'string' || client === ''))
    throw new QueryError('The scope of @Idempotency must return a string that is not empty.', {
      reason: 'key-misused',
    });
  const described = JSON.stringify([request.method, request.originalUrl, request.body], withSortedFields);
  return {
    // Both parts are always there, so no key without a scope can spell out one that has a scope.
    idempotencyKey: JSON.stringify([client, key]),
    fingerprint: createHash('sha256').update(described).digest('base64url'),
  };
}

function withSortedFields(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function badKey(message: string): BadRequestException {
  return new BadRequestException({ statusCode: 400, code: 'IDEMPOTENCY_KEY', message });
}
