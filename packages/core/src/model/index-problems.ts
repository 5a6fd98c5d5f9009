import type { IndexKind, IndexOptions } from '../decorators/options';
import { showKey } from '../errors/errors';
import type { Slot } from './entity-model';
import { modelNameProblem } from './names';

const COMMON = ['unique', 'primary', 'kind', 'name', 'fields'];

/** For each kind: its own options, and the declared types whose values it takes in. */
const KINDS: Readonly<Record<IndexKind, { options: readonly string[]; types?: readonly string[] }>> = {
  range: { options: [] },
  text: { options: [], types: ['string', 'json'] },
  point: { options: [], types: ['point'] },
  fulltext: { options: ['analyzer'], types: ['string', 'json', '[string]', '[json]'] },
  vector: { options: ['dimensions', 'similarity'], types: ['[float]', '[integer]'] },
};

/** What is wrong with one `@Index`, as the end of a sentence about it. */
export function indexProblem(
  options: IndexOptions,
  slots: readonly Slot[],
  onField: boolean,
): string | undefined {
  const { kind = 'range', name } = options;
  if (!Object.hasOwn(KINDS, kind)) return `has the unknown kind ${showKey(kind)}`;
  const known = [...COMMON, ...KINDS[kind].options];
  const [stray] =
    Object.entries(options).find(([key, value]) => value !== undefined && !known.includes(key)) ?? [];
  if (stray !== undefined) return `is a ${kind} index, which has no option ${showKey(stray)}`;
  if (onField && options.fields) return 'has `fields`, so it belongs on the class';
  if (kind !== 'range' && (options.unique || options.primary))
    return `is a ${kind} index, which cannot be unique`;
  if (slots.length > 1 && kind !== 'range' && kind !== 'fulltext')
    return `is a ${kind} index, which takes one field`;
  if (name !== undefined) {
    // Neo4j would trim it.
    const problem =
      modelNameProblem(name) ?? (name === name.trim() ? undefined : 'starts or ends with a space');
    if (problem) return `has a name that ${problem}`;
  }
  return (
    settingsProblem(options) ?? typeProblem(kind, slots) ?? (options.primary ? keyProblem(slots) : undefined)
  );
}

function settingsProblem({ kind, dimensions, similarity, analyzer }: IndexOptions): string | undefined {
  if (analyzer !== undefined && modelNameProblem(analyzer))
    return `has an \`analyzer\` that ${modelNameProblem(analyzer)}`;
  if (kind !== 'vector') return undefined;
  if (!Number.isInteger(dimensions) || dimensions! < 1 || dimensions! > 4096)
    return 'needs `dimensions` from 1 to 4096';
  return similarity !== undefined && similarity !== 'cosine' && similarity !== 'euclidean'
    ? "needs a `similarity` of 'cosine' or 'euclidean'"
    : undefined;
}

/** Neo4j leaves values of other types out of an index without a word. */
function typeProblem(kind: IndexKind, slots: readonly Slot[]): string | undefined {
  const { types } = KINDS[kind];
  for (const { type, converted } of slots) {
    if (!types || !type || converted) continue;
    const declared = typeof type === 'string' ? type : `[${type[0]}]`;
    if (!types.includes(declared)) return `is a ${kind} index, which holds no values of type ${declared}`;
  }
  return undefined;
}

function keyProblem(slots: readonly Slot[]): string | undefined {
  const unfit = (slot: Slot): boolean =>
    slot.path.length > 1 ||
    (slot.role !== 'data' && slot.role !== 'key') ||
    typeof slot.type === 'object' ||
    slot.type === 'json';
  return slots.some(unfit) ? 'is a key, so it takes plain single-valued fields only' : undefined;
}
