import { Layout } from '../cypher/layout';
import type { Call } from '../loading/call';
import { Status } from '../statements/write/cells';
import { entityStatement } from '../statements/write/entity-statement';
import type { WriteGroup } from '../statements/write/write-shape';
import { settle, type Stored, toNumber, type Wire } from '../values/stored';
import type { Step } from './outcome';

/** Writes or checks the entities of one shape, and notes who lost. */
export function entityStep(call: Call, group: WriteGroup): Step {
  const { shape, changes } = group;
  const { model } = shape;
  return {
    statement: entityStatement(call, group),
    atomic: changes.length === 1 || shape.action === 'none',
    read(rows, outcome) {
      let lost = 0;
      for (const [index, status, values, last] of rows as [number, number, Wire[] | null, unknown][]) {
        const change = changes[index]!;
        if (toNumber(status) === Status.written) {
          outcome.reported.set(change, values!);
          if (model.ends) outcome.elementIds.set(change, last as string);
          continue;
        }
        lost++;
        if (toNumber(status) === Status.vanished) {
          outcome.mustRepeat = true;
          continue;
        }
        if (outcome.losses.has(change)) continue;
        const members = new Map(
          values
            ? shape.comparedLinks.map((field, i) => [field, settle((last as Wire[])[i]) as Stored[]])
            : [],
        );
        outcome.losses.set(change, {
          change,
          stored: values ? Layout.own(model).stored(model, values) : undefined,
          members,
        });
      }
      if (model.ends && changes[0]!.mayCreate && rows.length < changes.length) outcome.endIsMissing = true;
      return lost === changes.length;
    },
  };
}
