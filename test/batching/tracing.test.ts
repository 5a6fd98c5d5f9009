import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { barrier, Item, KEYS, onlyFails, outcomes, raise, useItems } from './setup';

const db = useItems();
let exporter: InMemorySpanExporter;

beforeEach(() => {
  exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
});
afterEach(() => [trace, context, propagation].forEach((api) => api.disable()));

/** Runs the work for each key in a trace of its own, and gives the outcomes and each trace's statements. */
async function traced(work: (key: string) => Promise<unknown>) {
  const traces: string[] = [];
  const results = await outcomes(
    KEYS.map((key) =>
      trace.getTracer('test').startActiveSpan(key, (span) => {
        traces.push(span.spanContext().traceId);
        return work(key).finally(() => span.end());
      }),
    ),
  );
  const statements = exporter.getFinishedSpans().filter(({ kind }) => kind === SpanKind.CLIENT);
  return {
    results,
    spans: traces.map((id) => statements.filter((span) => span.spanContext().traceId === id)),
  };
}

it.each(['a session each', 'one session'])(
  'shows a shared read in the trace of each caller, on %s',
  async (kind) => {
    const graph = await db.open();
    const shared = graph.session();
    const [{ spans }, statements] = await db.counted(() =>
      traced((key) => (kind === 'one session' ? shared : graph.session()).load(Item, key)),
    );
    expect(statements).toBe(1);
    expect(spans.map((own) => own.map(({ name }) => name))).toEqual(KEYS.map(() => ['read Item']));
    expect(spans.flat().map(({ attributes }) => attributes['db.query.text'])).toEqual(
      KEYS.map(() => expect.stringMatching(/MATCH/)),
    );
  },
);

it('shows a shared write in the trace of each caller', async () => {
  const graph = await db.open({ batching: 'all' });
  const ready = barrier(KEYS.length);
  const { spans } = await traced((key) => graph.retry((session) => raise(key)(session).then(ready)));
  const operations = spans.map((own) => [...new Set(own.map(({ name }) => name))]);
  expect(operations).toEqual(KEYS.map((key) => ['read Item', key === 'k9' ? 'update Tool' : 'update Item']));
});

it("shows one caller's unique violation in no other caller's trace", async () => {
  const graph = await db.open({ batching: 'all' });
  const items = await graph.session().find(Item);
  for (const item of items) item.code = item.name === 'k3' ? 'c7' : item.name === 'k7' ? 'c7' : item.name;
  for (const item of items) item.n++;
  const { results, spans } = await traced((key) =>
    graph.session().save(items.find(({ name }) => name === key)!),
  );
  expect(results).toEqual(onlyFails(3, 'UniqueViolationError'));
  const failed = spans.map((own) => own.some(({ status }) => status.code === SpanStatusCode.ERROR));
  expect(failed).toEqual(KEYS.map((key) => key === 'k3'));
});
