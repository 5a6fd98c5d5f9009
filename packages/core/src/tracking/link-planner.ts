import { showKey, ValidationError } from '../errors/errors';
import {
  type EntityModel,
  memberModel,
  type RelationshipModel,
  showsLink,
  type Side,
  SIDES,
} from '../model/entity-model';
import { decodeKey } from '../model/keys';
import type { Link, Prune } from './change-set';
import type { EntityPlanner } from './entity-planner';
import type { Entry } from './entry';

export const OTHER: Readonly<Record<Side, Side>> = { start: 'end', end: 'start' };

/** The fields of one end that show a link. A reference may turn out to be of any subclass. */
export function fieldsShowing(link: Link, side: Side): RelationshipModel[] {
  const { model, state } = link[side];
  const other = link[OTHER[side]].model;
  const fields =
    state === 'reference'
      ? [...new Set(model.variants.flatMap((variant) => variant.relationships))]
      : model.relationships;
  return fields.filter(
    (field) =>
      showsLink(field, link.type, side, other) ||
      (link.undirected && showsLink(field, link.type, OTHER[side], other)),
  );
}

/** The link that a field's member stands for. */
export function linkTo(owner: Entry, relationship: RelationshipModel, member: Entry): Link {
  const { type, direction } = relationship;
  if (member.storedEnds)
    return {
      type,
      start: member.storedEnds.start,
      end: member.storedEnds.end,
      undirected: false,
      via: member,
    };
  const [start, end] = direction === 'in' ? [member, owner] : [owner, member];
  return { type, start, end, undirected: direction === 'both', via: undefined };
}

/** Turns link edits from either side into one set of links, and works out what each needs locked and compared. */
export class LinkPlanner {
  readonly linked: Link[] = [];
  readonly unlinked: Link[] = [];
  readonly prunes: Prune[] = [];
  private readonly decided = new Map<string, boolean>();
  private readonly toOne = new Map<string, Entry | null>();

  constructor(
    private readonly entities: EntityPlanner,
    private readonly isFiltered: (model: EntityModel) => boolean,
  ) {}

  link(link: Link): void {
    if (!this.decide(link, true)) return;
    const fields = { start: fieldsShowing(link, 'start'), end: fieldsShowing(link, 'end') };
    this.guardEnds(link, [...fields.start, ...fields.end]);
    for (const side of SIDES) {
      const end = link[side];
      if (end.state === 'deleted') this.entities.touch(end);
      if (this.isDeleted(end))
        throw contradiction(end, undefined, 'it is deleted and linked to in the same flush');
      for (const field of fields[side]) {
        if (!field.many) this.assign(end, field, field.via ? link.via : link[OTHER[side]]);
        // A cascading delete must see every child, so attaching one waits for it.
        if (field.cascadeDelete) this.lock(end);
      }
    }
    if (!link.via && !this.isNew(link.start) && !this.isNew(link.end)) {
      for (const side of lockedEnds(fields)) this.lock(link[side]);
    }
    this.linked.push(link);
  }

  unlink(link: Link, moved = false): void {
    if (!moved && !this.decide(link, false)) return;
    if (link.via && !moved) this.entities.planDelete(link.via);
    this.guardEnds(
      link,
      SIDES.flatMap((side) => fieldsShowing(link, side)),
    );
    this.unlinked.push(link);
  }

  /**
   * Leaves a to-one field with this member alone: `null` for none, `undefined` for a plain link that the field cannot hold.
   * Every writer does this under the owner's lock, from whichever side it came.
   */
  assign(owner: Entry, relationship: RelationshipModel, member: Entry | null | undefined): void {
    const place = `${owner.identity} ${relationship.id}`;
    const earlier = this.toOne.get(place);
    if (earlier !== undefined) {
      if (earlier?.identity === member?.identity) return;
      throw contradiction(
        owner,
        relationship.field,
        'this to-one field is given two different values, from its two sides',
      );
    }
    this.toOne.set(place, member ?? null);
    if (this.isNew(owner)) return;

    this.lock(owner);
    const base = owner.linksOf(relationship);
    const compared = this.compare(owner, relationship);
    for (const old of base?.members ?? []) {
      if (old.identity !== member?.identity) this.drop(owner, relationship, old);
    }
    if (!compared || this.isFiltered(memberModel(relationship))) {
      this.prunes.push({ owner, relationship, keep: member ? [member] : [], hiddenToo: member !== null });
    }
  }

  /** Removes a loaded member's link, unless that is a relationship entity which moves away by itself. */
  drop(owner: Entry, relationship: RelationshipModel, member: Entry): void {
    const change = this.entities.changes.get(member);
    const movesAway =
      member.storedEnds !== undefined &&
      change?.ends !== undefined &&
      SIDES.some(
        (side) =>
          member.storedEnds![side].identity === owner.identity &&
          change.ends![side].identity !== owner.identity,
      );
    if (!movesAway && member.state !== 'deleted') this.unlink(linkTo(owner, relationship, member));
  }

  /** Requires a field that was loaded whole to be as it was, and says whether it did. */
  compare(owner: Entry, relationship: RelationshipModel, evenIfUnlocked = false): boolean {
    const base = owner.linksOf(relationship);
    if (!base?.whole || (relationship.lock === 'none' && !evenIfUnlocked)) return false;
    const change = this.entities.touch(owner);
    if (change.mayCreate) return false;
    (change.compared ??= new Map()).set(relationship, base.members);
    return true;
  }

  /** Records the decision about a link, and says whether it is the first. */
  private decide(link: Link, linked: boolean): boolean {
    const [a, b] = [link.start.identity, link.end.identity];
    // No type holds a null character, and the length says where the first identity ends.
    const pair = `${link.type}\0${link.undirected && b < a ? `${b.length} ${b}${a}` : `${a.length} ${a}${b}`}`;
    const name = link.via ? `\0${link.via.identity}` : pair;
    const earlier = this.decided.get(name);
    if (earlier === !linked) {
      throw contradiction(
        link.start,
        fieldsShowing(link, 'start')[0]?.field,
        `one edit adds its ${link.type} link and another removes it`,
      );
    }
    this.decided.set(name, linked);
    // A relationship entity is a link between its ends, so a plain field that adds the same one needs no second.
    if (link.via && linked && !this.decided.has(pair)) this.decided.set(pair, true);
    return earlier === undefined;
  }

  private guardEnds(link: Link, fields: readonly RelationshipModel[]): void {
    const both = fields.some((field) => field.lock === 'both');
    for (const side of SIDES) {
      const end = link[side];
      if (this.isDeleted(end)) continue;
      if (both) this.entities.checkAndBump(end).strict = true;
      else if (this.isFiltered(end.model)) this.entities.touch(end);
    }
  }

  private lock(entry: Entry): void {
    this.entities.touch(entry).lock = true;
  }

  private isNew(entry: Entry): boolean {
    return this.entities.changes.get(entry)?.isNew ?? false;
  }

  private isDeleted(entry: Entry): boolean {
    return entry.state === 'deleted' || (this.entities.changes.get(entry)?.deleted ?? false);
  }
}

/**
 * The ends that every writer of a link locks before it looks for a duplicate. The choice depends on the model alone,
 * so writers from both sides agree; and it is one end where possible, so that a popular target makes nobody wait.
 */
function lockedEnds(fields: Record<Side, readonly RelationshipModel[]>): readonly Side[] {
  if (SIDES.some((side) => fields[side].some((field) => field.direction === 'both'))) return SIDES;
  return [
    SIDES.find((side) => fields[side].some((field) => !field.many)) ??
      (fields.start.length > 0 ? 'start' : 'end'),
  ];
}

function contradiction({ model, key }: Entry, field: string | undefined, what: string): ValidationError {
  const problem = `contradictory edits of ${showKey(decodeKey(model, key))}: ${what}.`;
  return new ValidationError(problem, { className: model.name, field });
}
