import { types } from 'node:util';
import { Instant, type Stored } from 'optigraph/tooling';

/** Each kind of problem, and what the report calls it. */
export const PROBLEMS = {
  'missing-key': 'missing key',
  'duplicate-key': 'duplicate key',
  'duplicate-value': 'duplicate value in a unique field',
  'missing-version': 'missing version',
  'missing-required': 'missing required value',
  'missing-label': 'missing label',
  'wrong-type': 'wrong type',
  'wrong-vector': 'vector that the index leaves out',
  'too-many-links': 'to-one with several links',
  'unknown-label': 'label that is not stored',
  'unknown-type': 'relationship type that is not stored',
  'unknown-property': 'property that is not stored',
  'wrong-direction': 'reversed direction',
} as const;

export type Problem = keyof typeof PROBLEMS;

/** One entity with a problem, or one duplicated value. */
export interface Example {
  /** The stored key, where it is whole. */
  readonly key?: unknown;
  readonly elementId?: string;
  readonly value?: unknown;
  readonly detail?: string;
}

export interface Finding {
  readonly problem: Problem;
  readonly class: string;
  readonly field: string | null;
  count: number;
  readonly examples: Example[];
}

/** Counts every occurrence and keeps the first few, so its size depends on the model alone. */
export class Findings {
  private readonly byPlace = new Map<string, Finding>();

  constructor(private readonly examples: number) {}

  add(problem: Problem, className: string, field: string | null, example: () => Example): void {
    const place = `${className}\0${field ?? ''}\0${problem}`;
    let finding = this.byPlace.get(place);
    if (!finding)
      this.byPlace.set(place, (finding = { problem, class: className, field, count: 0, examples: [] }));
    if (finding.count++ < this.examples) finding.examples.push(example());
  }

  /** By class, then field. */
  list(): Finding[] {
    return [...this.byPlace].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, finding]) => finding);
  }
}

const LONGEST_TEXT = 200;
const LONGEST_LIST = 10;

/** A key or unique value as JSON can hold it, cut short: one part as itself, several as a list. */
export function shown(parts: readonly Stored[]): unknown {
  return parts.length === 1 ? shownValue(parts[0]) : parts.map(shownValue);
}

function shownValue(value: Stored): unknown {
  if (typeof value === 'boolean' || Number.isFinite(value)) return value;
  if (Array.isArray(value)) return value.slice(0, LONGEST_LIST).map(shownValue);
  let text = String(value);
  if (value instanceof Instant) text = new Date(value.millis).toISOString();
  else if (types.isInt8Array(value)) text = Buffer.from(value).toString('hex');
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
}
