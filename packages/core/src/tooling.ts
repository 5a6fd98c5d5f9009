// What @optigraph/cli of the same version needs from the core. Not for applications: any release may change it.

export { AutoCommit } from './bolt/auto-commit';
export { Connection } from './bolt/connection';
export type { Runner } from './bolt/runner';
export { buildModel } from './model/build-model';
export type { EntityModel, RelationshipModel, Slot } from './model/entity-model';
export type { Model } from './model/model';
export {
  createCypher,
  type Definition,
  describeDefinition,
  dropCypher,
  wantedSchema,
} from './schema/definitions';
export { type SchemaChange, schemaDifference } from './schema/difference';
export { foundSchema } from './schema/found';
export { awaitOnline, create, duplicatesProblem, obstacle } from './schema/sync';
