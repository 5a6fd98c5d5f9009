import type * as Api from '@opentelemetry/api';
import { OptigraphError } from '../errors/errors';
import { statusOf } from './driver-errors';

type Attributes = Record<string, string | number | undefined>;

const SCOPE = 'optigraph';

/** Spans and counters for OpenTelemetry. They never carry parameter values, keys or error messages. */
export class Telemetry {
  private readonly tracer: Api.Tracer;

  private constructor(
    private readonly api: typeof Api,
    private readonly server: Attributes,
  ) {
    this.tracer = api.trace.getTracer(SCOPE);
  }

  /** Nothing unless the optional peer is installed. */
  static load(address: string | undefined): Telemetry | undefined {
    let api: typeof Api;
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer, which bundlers must be able to skip
      api = require('@opentelemetry/api') as typeof Api;
    } catch {
      return undefined;
    }
    const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address ?? '') ?? [];
    return new Telemetry(api, {
      'db.system.name': 'neo4j',
      'server.address': host,
      'server.port': port && Number(port),
    });
  }

  /** Starts a client span for a statement, and returns the function that ends it. */
  statement(summary: string, cypher: string, database: string | undefined): (error?: unknown) => void {
    const attributes = {
      ...this.server,
      'db.namespace': database,
      'db.query.summary': summary,
      'db.query.text': cypher,
    };
    const span = this.tracer.startSpan(summary, { kind: this.api.SpanKind.CLIENT, attributes });
    return (error) => this.end(span, error);
  }

  /** Runs work inside an internal span, which becomes the parent of the spans that the work starts. */
  span<T>(name: string, attributes: Attributes, work: () => Promise<T>): Promise<T> {
    return this.tracer.startActiveSpan(
      name,
      { attributes: { ...this.server, ...attributes } },
      async (span) => {
        try {
          const result = await work();
          this.end(span, undefined);
          return result;
        } catch (error) {
          this.end(span, error);
          throw error;
        }
      },
    );
  }

  count(name: 'optigraph.conflicts' | 'optigraph.retries', attributes: Attributes): void {
    // Meters do not follow a provider that is registered later, so none is kept.
    this.api.metrics
      .getMeter(SCOPE)
      .createCounter(name)
      .add(1, { 'db.system.name': 'neo4j', ...attributes });
  }

  private end(span: Api.Span, error: unknown): void {
    if (error !== undefined) {
      span.setStatus({ code: this.api.SpanStatusCode.ERROR });
      span.setAttribute('error.type', errorType(error));
      if (error instanceof OptigraphError && statusOf(error).startsWith('Neo.')) {
        span.setAttribute('db.response.status_code', statusOf(error));
      }
    }
    span.end();
  }
}

export function errorType(error: unknown): string {
  return error instanceof Error ? error.name : '_OTHER';
}
