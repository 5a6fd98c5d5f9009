/**
 * Optigraph for NestJS 11 and 12.
 *
 * @packageDocumentation
 */

export { OptigraphExceptionFilter } from './exception-filter';
export { type HttpErrorOptions, toHttpException } from './http-exception';
export { Idempotency, type IdempotencyHeaderOptions } from './idempotency';
export { OptigraphModule } from './module';
export type { OptigraphAsyncOptions, OptigraphModuleOptions, OptigraphOptionsFactory } from './options';
export { getRepositoryToken, InjectRepository } from './repositories';
