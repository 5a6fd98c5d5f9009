import { Random, range } from '../../history/random';
import type { State } from './model';
import { BY_KEY_OPERATIONS, type Draw, type OperationName, OPERATIONS } from './operations';

export interface Program {
  /** An edit is flushed in a turn of its own, except the last, which is left to the commit. */
  readonly steps: readonly (Draw & { readonly name: OperationName })[];
  /** The one tenant that it sees, if it has a filter. */
  readonly tenant: string | undefined;
  readonly readOnly: boolean;
  readonly reruns: boolean;
  /** Whether the work ends by throwing an error of its own. */
  readonly throws: boolean;
}

export interface Scenario {
  readonly start: State;
  readonly programs: readonly Program[];
  /** Chooses whose turn it is. */
  readonly random: Random;
}

const [ITEMS, SHELVES] = [3, 2];
const TENANTS = ['north', 'south'];

/** Each scenario uses only a few kinds of operation, so that the locks of one kind do not always cover for another. */
export function scenarioOf(seed: number): Scenario {
  const random = new Random(seed);
  const oneIn = (count: number) => random.below(count) === 0;
  const names = random.shuffled(Object.keys(oneIn(4) ? BY_KEY_OPERATIONS : OPERATIONS) as OperationName[]);
  const reads = names.filter((name) => OPERATIONS[name].kind === 'read').slice(0, 1 + random.below(3));
  const writes = names.filter((name) => OPERATIONS[name].kind !== 'read').slice(0, 1 + random.below(3));
  const filtered = oneIn(3);
  const values = random.shuffled(range(100));
  const draw = (): Draw => ({
    item: random.below(ITEMS),
    shelf: random.below(SHELVES),
    book: oneIn(3),
    tenant: random.pick(TENANTS),
    value: values.pop()!,
  });

  const shelves = range(SHELVES).flatMap((key) => (oneIn(6) ? [] : { key, value: draw().value }));
  const items = range(ITEMS).flatMap((key) => {
    const { value, tenant, shelf } = draw();
    const stands = shelves.some((row) => row.key === shelf) && !oneIn(5);
    return oneIn(4) ? [] : { key, value, tenant, book: oneIn(2), shelf: stands ? shelf : null };
  });
  const programs = range(3 + random.below(2)).map((): Program => {
    const readOnly = oneIn(5);
    const kinds = [
      oneIn(4) ? writes : reads,
      ...range(1 + random.below(3)).map(() => random.pick([reads, writes])),
    ];
    return {
      steps: kinds.map((kind) => ({ name: random.pick(readOnly ? reads : kind), ...draw() })),
      tenant: filtered && oneIn(2) ? random.pick(TENANTS) : undefined,
      readOnly,
      reruns: oneIn(3),
      throws: oneIn(7),
    };
  });
  return { start: { items, shelves }, programs, random };
}
