import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../../bolt/runner';
import { matchAll, ofFirstMember, predicate } from '../../cypher/conditions';
import { exact, exactInteger, literal, param, returnRow, sequence, when } from '../../cypher/expressions';
import { follow, newScope, type Scope, variablesOf } from '../../cypher/patterns';
import type { AggregatePlan, Column } from '../../query/aggregate-plan';
import type { FieldPath, PathStep } from '../../query/field-path';
import { orderShape, sortItems } from '../../query/order';
import { groups } from '../../values/groups';
import type { StatementBuilder } from '../statement-builder';
import { entityCell } from './entity-cell';

type Named = [Cypher.Expr, Cypher.Variable];

const FUNCTIONS = {
  $count: Cypher.count,
  $sum: Cypher.sum,
  $avg: Cypher.avg,
  $min: Cypher.min,
  $max: Cypher.max,
};

/**
 * One row for each group, with a cell for each column. Until the groups are formed there is one row for each entity:
 * what lies behind a to-many field is summed up in a subquery, so that it multiplies no other measure.
 */
export function aggregateStatement(builder: StatementBuilder, plan: AggregatePlan): Statement {
  const { model, where, columns, having, order, skip, limit, params } = plan;
  const values = columns.map(({ measure, path }) => `${measure}:${path.shape}`).join();
  const shape = `aggregate ${model.id} ${where.shape} ${values} ${having.shape} ${orderShape(order)} ${skip} ${limit}`;
  return builder.build(
    { shape, params, summary: `aggregate ${model.label}`, access: 'read', reads: { model } },
    () => {
      const scope = newScope(model);
      const results = new Map<Column, Cypher.Expr>();
      const toMany = groups(
        columns.filter(({ path }) => path.many),
        ({ path }) => path.route,
      );
      const subqueries = toMany.map((alike) => summedUp(alike, scope, results));
      for (const column of columns.filter(({ path }) => !path.many)) {
        const value = single(column.path, scope);
        results.set(column, column.measure ? FUNCTIONS[column.measure](value) : value);
      }
      const grouped = new Cypher.With(
        ...columns.map((column): Named => [results.get(column)!, column.variable]),
      );
      if (!columns.some(({ measure }) => measure)) grouped.distinct();
      return sequence(
        matchAll(model, scope, where),
        ...subqueries,
        grouped.where(predicate(having, scope)),
        window(plan, scope),
        returnRow(...columns.map((column) => cell(column, builder.lossy))),
      );
    },
  );
}

function valueOf({ operand }: FieldPath, scope: Scope): Cypher.Expr {
  return operand ? operand.build(scope) : scope.entity;
}

/** The value at the end of a path without a to-many field. */
function single(
  path: FieldPath,
  scope: Scope,
  [step, ...rest]: readonly PathStep[] = path.steps,
): Cypher.Expr {
  if (!step) return valueOf(path, scope);
  if ('side' in step) return single(path, { entity: scope[step.side]! }, rest);
  return ofFirstMember(scope.entity, step.relationship, step.visible, (member) => single(path, member, rest));
}

/** The subquery for measures that take the same route. Each entity that the route leads to counts once. */
function summedUp(columns: readonly Column[], root: Scope, results: Map<Column, Cypher.Expr>): Cypher.Clause {
  const clauses: Cypher.Clause[] = [];
  let scope = root;
  for (const step of columns[0]!.path.steps) {
    if ('side' in step) scope = { entity: scope[step.side]! };
    else {
      const links = follow(scope.entity, step.relationship);
      clauses.push(links.match(predicate(step.visible, (scope = links.scope))));
      // Only a link without a direction can be met from two nodes.
      if (step.relationship.via && (clauses.length === 1 || step.relationship.direction !== 'both')) continue;
    }
    if (clauses.length > 0) clauses.push(new Cypher.With(...variablesOf(scope)).distinct());
  }
  const parts: Named[] = [];
  const part = (value: Cypher.Expr): Cypher.Variable => {
    const variable = new Cypher.Variable();
    parts.push([value, variable]);
    return variable;
  };
  for (const column of columns) {
    const [measure, value] = [column.measure!, valueOf(column.path, scope)];
    if (measure === '$avg') {
      const [total, count] = [Cypher.sum(part(Cypher.sum(value))), Cypher.sum(part(Cypher.count(value)))];
      results.set(column, when(Cypher.gt(count, literal(0)), Cypher.divide(Cypher.toFloat(total), count)));
    } else {
      results.set(
        column,
        FUNCTIONS[measure === '$count' ? '$sum' : measure](part(FUNCTIONS[measure](value))),
      );
    }
  }
  return new Cypher.Call(sequence(...clauses, new Cypher.Return(...parts)), variablesOf(root));
}

/** Ties are broken by the groups' values, so that the same question gets the same rows. */
function window({ columns, order, skip, limit }: AggregatePlan, scope: Scope): Cypher.Clause | undefined {
  if (order.length === 0 && !skip && !limit) return undefined;
  const rows = new Cypher.With('*');
  const ties = columns.filter(({ measure }) => !measure).map(({ variable }) => variable);
  if (order.length + ties.length > 0) rows.orderBy(...sortItems(order, scope), ...ties);
  if (skip) rows.skip(param(skip));
  if (limit) rows.limit(param(limit));
  return rows;
}

function cell({ measure, path, variable }: Column, lossy: boolean): Cypher.Expr {
  if (!measure && !path.operand)
    return when(Cypher.isNotNull(variable), entityCell(path.model, variable, lossy));
  if (!lossy || measure === '$count' || measure === '$avg') return variable;
  return measure === '$sum' ? exactInteger(variable) : exact(variable);
}
