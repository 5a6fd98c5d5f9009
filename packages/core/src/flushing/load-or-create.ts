import { ConflictError } from '../errors/conflict';
import type { Fields } from '../model/entity-model';
import { decodeKey, encodeKeyOf } from '../model/keys';
import { heldField } from '../tracking/fields';
import { flush } from './flush';
import { load } from './load';
import type { Writer } from './writer';

const CLAIMS = 5;

/** Whoever loses the race to create loads the winner's entity, and tries again if that is gone already. */
export async function loadOrCreate(writer: Writer, entity: Fields): Promise<Fields> {
  const model = writer.model.ofEntity(entity);
  const keyless = model.generatesKey && heldField(model, entity, model.key[0]!) == null;
  const key = keyless ? undefined : decodeKey(model, encodeKeyOf(model, entity));
  for (let claim = 1; ; claim++) {
    const stored = keyless ? null : await load(writer, model, key, {});
    if (stored) return stored;
    try {
      await flush(writer, { save: [entity], delete: new Set(), claim: entity });
      return entity;
    } catch (error) {
      const [loser, other] = error instanceof ConflictError ? error.conflicts : [];
      if (loser?.entity !== entity || loser.reason !== 'exists' || other || claim === CLAIMS) throw error;
    }
  }
}
