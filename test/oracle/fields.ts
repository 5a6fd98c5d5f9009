// What the checks know about the model. A new field or relationship joins the oracle with a row here.
import type { ClassName } from './model';

/** A key's first letter names its class. */
const CLASS_OF: Record<string, ClassName> = {
  t: 'Team',
  p: 'Player',
  g: 'Guest',
  d: 'Deal',
  c: 'Card',
  b: 'Badge',
  l: 'Log',
};

export const classOf = (key: string) => CLASS_OF[key[0]];

/** The class that the steps ask for. They reach a Guest as a Player. */
export const rootOf = (key: string) => (classOf(key) === 'Guest' ? 'Player' : classOf(key));

export interface ValueField {
  name: string;
  of?: ClassName[];
  /** The stored property, where it is not named like the field. */
  property?: string;
  /** `false` for a field that is neither compared nor moves the version. */
  guarded?: false;
  /** Between a plain text and what the field holds. */
  wrap?(text: unknown, held: any): unknown;
  unwrap?(held: any): unknown;
}

export const VALUE_FIELDS: ValueField[] = [
  { name: 'score' },
  { name: 'note' },
  { name: 'stamp', of: ['Team', 'Player', 'Deal'] },
  { name: 'gone', of: ['Player'] },
  { name: 'seen', of: ['Player'], guarded: false },
  { name: 'tags', of: ['Team'], property: 'tags.a', wrap: (a, all) => ({ ...all, a }), unwrap: ({ a }) => a },
  {
    name: 'home',
    of: ['Team'],
    property: 'home.city',
    wrap: (city) => ({ city }),
    unwrap: ({ city }) => city,
  },
  { name: 'secret', of: ['Card'], wrap: (text) => ({ text }), unwrap: ({ text }) => text },
];

export interface LinkField {
  name: string;
  of: ClassName;
  target: ClassName;
  type: string;
  /** Whether links start at the field's owner. */
  out: boolean;
  toOne: boolean;
  lock: 'owner' | 'both' | 'none';
}

function relationship(type: string, start: string, end: string, toOne: boolean, lock: LinkField['lock']) {
  const [[from, outward], [to, inward]] = [start, end].map((at) => at.split('.') as [ClassName, string]);
  return [
    { name: outward, of: from, target: to, type, out: true, toOne, lock },
    { name: inward, of: to, target: from, type, out: false, toOne: false, lock },
  ];
}

/** The checks treat a Deal as an entity with a link to each of its ends. */
export const LINK_FIELDS: LinkField[] = [
  ...relationship('MEMBER_OF', 'Player.team', 'Team.players', true, 'owner'),
  ...relationship('WATCHES', 'Team.watched', 'Player.watchers', false, 'both'),
  ...relationship('FOLLOWS', 'Player.follows', 'Player.followers', false, 'none'),
  ...relationship('STARTS_AT', 'Deal.team', 'Team.deals', true, 'owner'),
  ...relationship('ENDS_AT', 'Deal.player', 'Player.deals', true, 'owner'),
];

export const valueFieldsOf = (key: string) =>
  VALUE_FIELDS.filter(({ of }) => of?.includes(rootOf(key)) ?? true);
export const linkFieldsOf = (key: string) => LINK_FIELDS.filter(({ of }) => of === rootOf(key));
export const valueField = (name: string) => VALUE_FIELDS.find((field) => field.name === name);
export const linkField = (key: string, name: string) =>
  linkFieldsOf(key).find((field) => field.name === name)!;

/** The field at the start of the links of this type. */
export const outwardField = (type: string) => LINK_FIELDS.find((field) => field.type === type && field.out)!;
