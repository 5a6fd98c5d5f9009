import { type ArgumentsHost, Catch, type ExceptionFilter, Inject, Logger, Optional } from '@nestjs/common';
import { BaseExceptionFilter, HttpAdapterHost } from '@nestjs/core';
import { OptigraphError } from 'optigraph';
import { type HttpErrorOptions, toHttpException } from './http-exception';

/** Answers Optigraph's errors as {@link toHttpException} maps them, and logs those that are the server's fault. */
@Catch(OptigraphError)
export class OptigraphExceptionFilter implements ExceptionFilter<OptigraphError> {
  private readonly logger = new Logger('Optigraph');

  constructor(
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
    @Optional() private readonly options: HttpErrorOptions = {},
  ) {}

  /** Called by Nest. A GraphQL resolver throws the mapped exception; other transports keep Nest's own handling. */
  catch(error: OptigraphError, host: ArgumentsHost): void {
    const transport = host.getType<string>();
    if (transport !== 'http' && transport !== 'graphql') return;
    const exception = toHttpException(error, this.options);
    // The stack leaves out the cause, whose message can quote values.
    if (exception.getStatus() >= 500) this.logger.error(error.message, error.stack);
    if (transport === 'graphql') throw exception;
    new BaseExceptionFilter(this.adapterHost.httpAdapter).catch(exception, host);
  }
}
