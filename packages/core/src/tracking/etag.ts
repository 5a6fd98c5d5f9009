import { createHash } from 'node:crypto';
import type { EntityModel } from '../model/entity-model';
import { fingerprint, type Stored } from '../values/stored';

/** A strong HTTP entity tag over what the guard compares: the key, the version and the loaded values. */
export function etagOf(model: EntityModel, stored: readonly Stored[]): string {
  // By name, and without absent values, so that two releases of an application agree unless the data differs.
  const parts = model.slots
    .filter(
      (slot) =>
        (slot.guarded || slot.role === 'key' || slot.role === 'version') && stored[slot.index] != null,
    )
    .map((slot) => fingerprint([slot.kind, slot.property, stored[slot.index]]))
    .sort();
  return `"${createHash('sha256').update(parts.join()).digest('base64url').slice(0, 27)}"`;
}

/** Reads an `If-Match` header: a list of tags, or `*`. A tag that a compressing proxy marked as weak still counts. */
export function matchesEtag(header: string, etag: string): boolean {
  return header.split(',').some((tag) => ['*', etag].includes(tag.trim().replace(/^W\//, '')));
}
