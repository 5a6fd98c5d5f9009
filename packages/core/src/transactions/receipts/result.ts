import { QueryError } from '../../errors/errors';
import { kindOf, Unfit } from '../../values/codec';
import { scalars } from '../../values/scalars';

const MAX_RESULT_BYTES = 2 ** 20;

/** A result as its receipt holds it: JSON text, or `null` for `undefined`. Refuses what would not come back as it is. */
export function encodeResult(value: unknown): string | null {
  if (value === undefined) return null;
  let text: string;
  try {
    text = scalars.json.encode(value) as string;
  } catch (error) {
    if (!(error instanceof Unfit)) throw error;
    throw refusal(
      `must be JSON or undefined, but is ${kindOf(value)}: ${error.message} toPlain makes JSON of an entity.`,
    );
  }
  const bytes = Buffer.byteLength(text);
  if (bytes > MAX_RESULT_BYTES)
    throw refusal(`has ${bytes} bytes as JSON, but may have ${MAX_RESULT_BYTES} at most.`);
  return text;
}

export function decodeResult(text: string | null): unknown {
  return text === null ? undefined : JSON.parse(text);
}

function refusal(problem: string): QueryError {
  return new QueryError(`The result of a call with an idempotencyKey ${problem}`, { reason: 'key-misused' });
}
