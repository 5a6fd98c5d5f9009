import { isDeepStrictEqual } from 'node:util';
import { type Conflict, type FieldConflict, toPlain } from 'optigraph';

type Plain = Record<string, unknown>;

/** A conflict's key, versions and values as JSON. The values go through `toPlain`, so `@Exclude` holds here too. */
export function conflictValues(conflict: Conflict): Plain {
  const { key, expectedVersion, actualVersion } = conflict;
  const text = JSON.stringify({ key, expectedVersion, actualVersion, ...sidesOf(conflict) }, (_, value) =>
    typeof value === 'bigint' ? value.toString() : (value as unknown),
  );
  return JSON.parse(text) as Plain;
}

function sidesOf(conflict: Conflict): Plain {
  try {
    const [base, ours, theirs] = [side(conflict, 'base'), side(conflict, 'ours'), side(conflict, 'theirs')];
    const fields = Object.keys({ ...base, ...ours, ...theirs })
      .filter((name) => !isDeepStrictEqual([base[name], base[name]], [ours[name], theirs[name]]))
      .map((name) => [name, { base: base[name], ours: ours[name], theirs: theirs[name] }] as const);
    return { current: conflict.current && plain(conflict, {}), fields: Object.fromEntries(fields) };
  } catch {
    // A getter or a @Transform that needs the whole entity must not turn the conflict into a 500.
    return {};
  }
}

function side(conflict: Conflict, name: keyof FieldConflict): Plain {
  const values = Object.entries(conflict.fields).map(([field, sides]) => [field, sides[name]] as const);
  return plain(conflict, Object.fromEntries(values));
}

function plain({ entity, current }: Conflict, values: Plain): Plain {
  const standIn = Object.create(Object.getPrototypeOf(entity) as object) as object;
  return toPlain(Object.assign(standIn, current, values));
}
