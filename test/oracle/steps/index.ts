// Every step, by feature. A new feature joins the oracle with a row here.
import { abort, independent, unawaited } from './calls';
import { aggregate, path } from './asking';
import { add, attach, clear, detach, edit, guard, hide, remove } from './edits';
import { dropDeal, link, moveDeal, sign } from './links';
import { find, load, loadMany, populate, precondition, query, refresh, search, stream } from './reads';
import { readOnly, saveDuplicate, saveFrozen } from './refusals';
import { lockHidden, rival, rivalLink } from './rival';
import type { StepKind } from './step';
import { saveUntracked } from './untracked';
import { bulk, deleteOne, flush, increment, save, upsert } from './writes';

/** Each scenario has the basics and about half of the other features, so that a few of them meet often. */
export const FEATURES: Record<string, Record<string, StepKind>> = {
  basics: { load, edit, save, flush },
  rivals: { rival, rivalLink },
  links: { link },
  deals: { sign, dropDeal, moveDeal },
  lifecycle: { add, remove, deleteOne },
  queries: { find, stream, search, query, loadMany, populate },
  direct: { increment, bulk, upsert },
  tracking: { refresh, guard, detach, clear, attach, precondition, saveUntracked },
  hiding: { hide, lockHidden },
  joining: { unawaited, independent },
  asking: { aggregate, path },
  failures: { abort, saveFrozen, saveDuplicate, readOnly },
};

export const STEPS: Record<string, StepKind> = Object.assign({}, ...Object.values(FEATURES));

/** A nested call that runs only these can throw without harm to its transaction. */
export const HARMLESS = ['load', 'find', 'search', 'rival', 'rivalLink'];
