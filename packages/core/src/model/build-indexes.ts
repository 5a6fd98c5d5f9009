import { declarationsOf, lineageOf } from '../decorators/declarations';
import type { Class, IndexOptions } from '../decorators/options';
import { vectorCodec } from '../values/vector';
import type { BuildContext } from './build-slots';
import type { Draft, EntityModel, IndexModel, Slot } from './entity-model';
import { indexProblem } from './index-problems';
import { membersOf } from './members';

interface Declared {
  readonly paths: readonly string[];
  readonly options: IndexOptions;
  readonly onField?: boolean;
  readonly generated?: boolean;
}

/** Gives a class whose slots are built its indexes and its key. */
export function buildIndexes(model: Draft<EntityModel>, context: BuildContext): void {
  const report = (problem: string): void => context.report(model.name, problem);
  const indexes: IndexModel[] = [];
  const keys = new Map<string, readonly Slot[]>();

  for (const { paths, options, onField, generated } of declaredIndexes(model)) {
    const slots = paths.flatMap(
      (path) => model.slots.find((slot) => slot.kind === 'property' && slot.path.join('.') === path) ?? [],
    );
    const problem =
      slots.length === 0 || new Set(slots).size < paths.length
        ? 'must list stored fields of the class in `fields`, each once'
        : indexProblem(options, slots, onField === true);
    if (problem) {
      report(`the index on (${paths.join(', ')}) ${problem}.`);
      continue;
    }
    const { kind = 'range', name, dimensions, analyzer } = options;
    const unique = options.unique === true || options.primary === true;
    const similarity = kind === 'vector' ? (options.similarity ?? 'cosine') : undefined;
    const same = (other: IndexModel): boolean =>
      other.kind === kind && other.unique === unique && propertiesOf(other.slots) === propertiesOf(slots);
    const serves = (other: IndexModel): boolean =>
      kind === 'range' && other.unique && propertiesOf(other.slots) === propertiesOf(slots);
    // An inherited index stays on the label of the class that first had it.
    const inherited = model.parent?.indexes.find(same) ?? model.parent?.indexes.find(serves);
    const label = inherited?.label ?? model.label;
    const twin = indexes.find(same);
    if (!twin) {
      indexes.push({ label, slots, kind, unique, name, dimensions, similarity, analyzer });
      const slot: Draft<Slot> = slots[0]!;
      if (kind === 'vector') slot.codec = vectorCodec(slot.codec, dimensions!, slot.converted);
    } else if (
      twin.dimensions !== dimensions ||
      twin.similarity !== similarity ||
      twin.analyzer !== analyzer
    ) {
      report(`the ${kind} index on (${paths.join(', ')}) is declared twice, with different settings.`);
    }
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

function listed(fields: unknown): readonly string[] {
  return Array.isArray(fields) ? (fields as string[]) : [];
}

function declaredIndexes(model: EntityModel): Declared[] {
  const onClass = lineageOf(model.type).flatMap((type) =>
    declarationsOf(type).onClass.flatMap((declaration) =>
      declaration.kind === 'index'
        ? { paths: listed(declaration.options.fields), options: declaration.options }
        : [],
    ),
  );
  const onFields = model.slots.flatMap((slot) => {
    const holder: Class = slot.holders.at(-1) ?? model.type;
    const paths = [slot.path.join('.')];
    return (membersOf(holder).get(slot.path.at(-1)!) ?? []).flatMap((declaration): Declared[] => {
      if (declaration.kind === 'id') return [{ paths, options: { primary: true }, generated: true }];
      return declaration.kind === 'index' ? [{ paths, options: declaration.options, onField: true }] : [];
    });
  });
  return [...onFields, ...onClass];
}
