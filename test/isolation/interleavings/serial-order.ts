import { byKey, type State } from './model';
import { OPERATIONS, View } from './operations';
import type { Program } from './scenario';

/** A transaction whose caller got its result, or its own error. */
export interface Observed {
  readonly program: Program;
  readonly results: readonly unknown[];
}

/** Whether the transactions, run one at a time in some order, give these results and leave this state. */
export function hasSerialOrder(start: State, transactions: readonly Observed[], end: State): boolean {
  if (transactions.length === 0) return textOf(start) === textOf(end);
  return transactions.some((first) => {
    const { steps, tenant, throws } = first.program;
    const view = new View(structuredClone(start), tenant);
    const results = steps.map((step) => OPERATIONS[step.name].model(view, step));
    if (JSON.stringify(results) !== JSON.stringify(first.results)) return false;
    const others = transactions.filter((other) => other !== first);
    return hasSerialOrder(throws ? start : view.state, others, end);
  });
}

function textOf({ items, shelves }: State): string {
  return JSON.stringify([
    items.toSorted(byKey).map(({ key, value, tenant, book, shelf }) => [key, value, tenant, book, shelf]),
    shelves.toSorted(byKey).map(({ key, value }) => [key, value]),
  ]);
}
