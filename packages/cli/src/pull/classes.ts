import type { Definition } from 'optigraph/tooling';
import { Draft } from './draft';
import type { Group } from './sample';

/**
 * Turns combinations of labels into classes, parents first. Labels that always occur together make one class, and one
 * that always comes with another makes its subclass. One that only marks some nodes of other classes makes none.
 */
export function classesOf(
  groups: readonly Group[],
  totals: ReadonlyMap<string, number>,
  schema: readonly Definition[],
): Draft[] {
  const indexesOn = (label: string): Definition[] =>
    schema.filter((one) => one.on === 'node' && one.labels[0] === label);
  const weight = (label: string): number =>
    Math.max(0, ...indexesOn(label).map(({ kind }) => (kind === 'unique' ? 2 : 1)));
  const having = new Map(
    [...totals.keys()].map((label) => [label, groups.filter(({ labels }) => labels.includes(label))]),
  );
  // The totals are exact, and so correct some of what a sample suggests.
  const implies = (a: string, b: string): boolean =>
    totals.get(a)! <= totals.get(b)! && having.get(a)!.every(({ labels }) => labels.includes(b));

  let labels = [...totals.keys()]
    .filter((label) => having.get(label)!.length > 0)
    .sort((a, b) => weight(b) - weight(a));
  for (;;) {
    const classes: Draft[] = [];
    for (const label of labels) {
      const together = labels.filter((other) => implies(label, other) && implies(other, label));
      if (together[0] === label)
        classes.push(Object.assign(new Draft('node', together), { groups: having.get(label)! }));
    }
    for (const one of classes) {
      const above = classes.filter((other) => other !== one && implies(one.label, other.label));
      one.parent = above.find(
        (near) => !above.some((other) => other !== near && implies(other.label, near.label)),
      );
      one.parent?.children.push(one);
    }
    const isOwn = (one: Draft, group: Group): boolean =>
      !one.children.some((child) => child.groups.includes(group));
    const roots = classes.filter(({ parent }) => !parent);
    const [marker] = roots
      .filter(
        (root) =>
          weight(root.label) < 2 &&
          root.groups.some((group) => isOwn(root, group)) &&
          root.groups.every(
            (group) =>
              !isOwn(root, group) || roots.some((other) => other !== root && other.groups.includes(group)),
          ),
      )
      .sort((a, b) => totals.get(a.label)! - totals.get(b.label)!);
    if (marker) {
      labels = labels.filter((label) => !marker.labels.includes(label));
      continue;
    }
    for (const one of classes) one.abstract = !one.groups.some((group) => isOwn(one, group));
    return roots.sort((a, b) => (a.label < b.label ? -1 : 1)).flatMap((root) => root.subtree);
  }
}

/** The most specific class that all these groups belong to, at or below a class that they all belong to. */
export function narrowest(top: Draft, labelSets: readonly (readonly string[])[]): Draft {
  const child = top.children.find(({ label }) => labelSets.every((labels) => labels.includes(label)));
  return child ? narrowest(child, labelSets) : top;
}
