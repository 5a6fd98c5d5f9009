import { declarationsOf, lineageOf } from '../decorators/declarations';
import type { Class, IndexOptions } from '../decorators/options';
import { showKey } from '../errors/errors';
import type { BuildContext } from './build-slots';
import type { Draft, EntityModel, IndexModel, Slot } from './entity-model';
import { membersOf } from './members';
import { modelNameProblem } from './names';

interface Declared {
  readonly paths: readonly string[];
  readonly options: IndexOptions;
  readonly generated?: boolean;
}

const KINDS = ['range', 'text', 'point', 'fulltext', 'vector'];

/** Gives a class whose slots are built its indexes and its key. */
export function buildIndexes(model: Draft<EntityModel>, context: BuildContext): void {
  const report = (problem: string): void => context.report(model.name, problem);
  const indexes: IndexModel[] = [];
  const keys = new Map<string, readonly Slot[]>();

  for (const { paths, options, generated } of declaredIndexes(model)) {
    const slots = paths.flatMap(
      (path) => model.slots.find((slot) => slot.kind === 'property' && slot.path.join('.') === path) ?? [],
    );
    const problem =
      slots.length === 0 || slots.length < paths.length
        ? 'must list stored fields of the class in `fields`'
        : indexProblem(options, slots);
    if (problem) {
      report(`the index on (${paths.join(', ')}) ${problem}.`);
      continue;
    }
    const { kind = 'range', name, dimensions, analyzer } = options;
    const unique = options.unique === true || options.primary === true;
    const similarity = kind === 'vector' ? (options.similarity ?? 'cosine') : undefined;
    const same = (other: IndexModel): boolean =>
      other.kind === kind && other.unique === unique && propertiesOf(other.slots) === propertiesOf(slots);
    // An inherited index stays on the label of the class that first had it.
    const label = model.parent?.indexes.find(same)?.label ?? model.label;
    if (!indexes.some(same))
      indexes.push({ label, slots, kind, unique, name, dimensions, similarity, analyzer });
    if (options.primary) keys.set(paths.join(', '), slots);
    if (generated) model.generatesKey = true;
  }

  // A uniqueness constraint brings its own range index, and Neo4j refuses a second one.
  model.indexes = indexes.filter(
    (index) =>
      index.unique ||
      index.kind !== 'range' ||
      !indexes.some(
        (other) =>
          other.unique &&
          other.label === index.label &&
          propertiesOf(other.slots) === propertiesOf(index.slots),
      ),
  );
  model.key = [...keys.values()][0] ?? [];
  for (const slot of model.key) Object.assign(slot, { role: 'key', guarded: false, required: true });
  if (keys.size > 1)
    report(`it has more than one key: ${[...keys.keys()].join('; ')}. Keep one @Id or primary @Index.`);
  if (model.parent?.key.length) {
    model.family = model.parent.family;
    if (propertiesOf(model.key) !== propertiesOf(model.parent.key))
      report('it cannot change the key that it inherits.');
  }
}

function propertiesOf(slots: readonly Slot[]): string {
  return JSON.stringify(slots.map((slot) => slot.property));
}

function declaredIndexes(model: EntityModel): Declared[] {
  const onClass = lineageOf(model.type).flatMap((type) =>
    declarationsOf(type).onClass.flatMap((declaration) =>
      declaration.kind === 'index'
        ? { paths: declaration.options.fields ?? [], options: declaration.options }
        : [],
    ),
  );
  const onFields = model.slots.flatMap((slot) => {
    const holder: Class = slot.holders.at(-1) ?? model.type;
    const paths = [slot.path.join('.')];
    return (membersOf(holder).get(slot.path.at(-1)!) ?? []).flatMap((declaration): Declared[] => {
      if (declaration.kind === 'id') return [{ paths, options: { primary: true }, generated: true }];
      return declaration.kind === 'index' ? [{ paths, options: declaration.options }] : [];
    });
  });
  return [...onFields, ...onClass];
}

function indexProblem(options: IndexOptions, slots: readonly Slot[]): string | undefined {
  const { kind = 'range', dimensions, similarity } = options;
  if (!KINDS.includes(kind)) return `has the unknown kind ${showKey(kind)}`;
  if (kind !== 'range' && (options.unique || options.primary))
    return `is a ${kind} index, which cannot be unique`;
  if (slots.length > 1 && kind !== 'range' && kind !== 'fulltext')
    return `is a ${kind} index, which takes one field`;
  if (options.name !== undefined && modelNameProblem(options.name)) {
    return `has a name that ${modelNameProblem(options.name)}`;
  }
  if (kind === 'vector') {
    if (!Number.isInteger(dimensions) || dimensions! < 1 || dimensions! > 4096)
      return 'needs `dimensions` from 1 to 4096';
    if (similarity !== undefined && similarity !== 'cosine' && similarity !== 'euclidean') {
      return "needs a `similarity` of 'cosine' or 'euclidean'";
    }
  }
  const unfit = (slot: Slot): boolean =>
    slot.path.length > 1 ||
    (slot.role !== 'data' && slot.role !== 'key') ||
    typeof slot.type === 'object' ||
    slot.type === 'json';
  return options.primary && slots.some(unfit)
    ? 'is a key, so it takes plain single-valued fields only'
    : undefined;
}
