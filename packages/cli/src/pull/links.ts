import { quoted } from 'optigraph/tooling';
import { narrowest } from './classes';
import { decorator, Draft } from './draft';
import { camel, literal, pascal, plural } from './names';
import type { Group, Sampler } from './sample';

/** The relationships of one type between two classes. */
export interface Link {
  readonly type: string;
  readonly start: Draft;
  readonly end: Draft;
  /** Whether some start node has several, and whether some end node has. */
  readonly many: { readonly out: boolean; readonly in: boolean };
  /** Set where they have properties or run in parallel. */
  readonly entity: Draft | undefined;
}

export async function linksOf(
  type: string,
  groups: readonly Group[],
  classes: readonly Draft[],
  sampler: Sampler,
): Promise<Link[]> {
  const families = classes.filter(({ hasKey }) => hasKey);
  const familyOf = (labels: readonly string[]): number =>
    families.findIndex(({ label }) => labels.includes(label));
  const pairs = new Map<string, Group[]>();
  for (const group of groups) {
    const pair = [familyOf(group.labels), familyOf(group.endLabels)];
    if (pair.includes(-1))
      sampler.notes.push(
        `Some ${literal(type)} relationships are left out, because a node of theirs has no class.`,
      );
    else pairs.set(String(pair), [...(pairs.get(String(pair)) ?? []), group]);
  }

  const links: Link[] = [];
  for (const [, between] of [...pairs].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const [start, end] = (['labels', 'endLabels'] as const).map((side) =>
      narrowest(
        families[familyOf(between[0]![side])]!,
        between.map((group) => group[side]),
      ),
    ) as [Draft, Draft];
    const [from, arrow, to] = [`:${quoted(start.label)}`, `-[:${quoted(type)}]->`, `:${quoted(end.label)}`];
    const sample = `MATCH (a${from})${arrow}(b${to}) WITH a, b${sampler.limit}`;
    const many = {
      out: await sampler.finds(`${sample} WITH a WHERE COUNT { (a)${arrow}(${to}) } > 1`),
      in: await sampler.finds(`${sample} WITH b WHERE COUNT { (${from})${arrow}(b) } > 1`),
    };
    const matching = groups.filter(
      ({ labels, endLabels }) => labels.includes(start.label) && endLabels.includes(end.label),
    );
    const needsEntity =
      matching.some(({ values }) => values.length > 0) ||
      (many.out &&
        many.in &&
        (await sampler.finds(`${sample} WITH a, b, count(*) AS links WHERE links > 1`)));
    const entity = needsEntity
      ? Object.assign(new Draft('relationship', [type]), { groups: matching })
      : undefined;
    links.push({ type, start, end, many, entity });
  }
  return links;
}

/** Gives both classes of a link their field, and its relationship entity its ends. */
export function addLinkFields(link: Link, all: readonly Link[]): void {
  const { type, start, end, many, entity } = link;
  for (const direction of ['out', 'in'] as const) {
    const [owner, other] = direction === 'out' ? [start, end] : [end, start];
    const { name } = entity ?? other;
    const target = many[direction] ? `() => [${name}]` : `() => ${name}`;
    owner.fields.push({
      name: owner.freeName(direction === 'out' ? outgoingName(link, all) : incomingName(link, all)),
      decorators: [
        decorator('Relationship', [literal(type), target], {
          direction: direction === 'in' ? "'in'" : undefined,
        }),
      ],
      type: many[direction] ? `${name}[]` : `${name} | null`,
      optional: true,
      comments: many[direction] ? [] : ['Guess: to-one, since no node had more than one.'],
    });
  }
  const ends = [
    ['StartNode', start, 'from'],
    ['EndNode', end, 'to'],
  ] as const;
  for (const [kind, { name }, side] of entity ? ends : []) {
    entity!.fields.push({
      name: entity!.freeName(start === end ? side : camel(name)),
      decorators: [decorator(kind, [`() => ${name}`])],
      type: name,
      optional: false,
      comments: [],
    });
  }
}

/** `actedIn`; `tags` for HAS_TAG; and `likesPosts` where the type leads to several classes. */
function outgoingName({ type, start, end, many }: Link, all: readonly Link[]): string {
  const counted = (name: string): string => (many.out ? plural(name) : name);
  if (/^has$/i.test(type)) return counted(camel(end.name));
  if (all.some((other) => other.type === type && other.start === start && other.end !== end))
    return camel(type) + counted(end.name);
  const held = /^has[_ ](.+)/i.exec(type)?.[1];
  return held ? counted(camel(held)) : camel(type);
}

/** `orders` where that is clear, or else `directedBy` or `peopleActedIn`. */
function incomingName(link: Link, all: readonly Link[]): string {
  const { type, start, end, many } = link;
  const others = all.filter((other) => other !== link && other.end === end);
  const source = many.in ? plural(camel(start.name)) : camel(start.name);
  if (start !== end && !others.some((other) => other.start === start)) return source;
  return /ed$/i.test(type) && !others.some((other) => other.type === type)
    ? `${camel(type)}By`
    : source + pascal(type);
}
