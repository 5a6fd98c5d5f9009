// One form for what is stored, what an object shows and what an edit asks for.
import { classOf, type LinkField, outwardField } from './fields';

/** `p0` is `true` if that entity exists, `p0.note` is a value, and `p0 MEMBER_OF t0` is `true` if that link exists. */
export type Facts = Map<string, unknown>;

/** The far end in the edit that sets a to-one field to `null`. */
export const NOBODY = 'nobody';

export const isLink = (fact: string) => fact.includes(' ');
export const isValue = (fact: string) => fact.includes('.');
export const fieldOf = (fact: string) => fact.split('.')[1];
export const typeOf = (link: string) => link.split(' ')[1];

/** The entity that a fact is about, or both ends of a link. */
export function keysOf(fact: string): string[] {
  const [start, , end] = fact.split(' ');
  return end ? [start, end] : [fact.split('.')[0]];
}

export function linkFact(key: string, field: LinkField, other: string): string {
  return field.out ? `${key} ${field.type} ${other}` : `${other} ${field.type} ${key}`;
}

/** Links with the same slot replace each other: those of one to-one field. */
export function slotOf(fact: string): string {
  return isLink(fact) && outwardField(typeOf(fact)).toOne ? `${keysOf(fact)[0]} ${typeOf(fact)}` : fact;
}

export function members(facts: Facts, key: string, field: LinkField): string[] {
  const [near, far] = field.out ? [0, 1] : [1, 0];
  const links = [...facts.keys()].filter((fact) => typeOf(fact) === field.type).map(keysOf);
  return links.flatMap((ends) => (ends[near] === key ? [ends[far]] : [])).sort();
}

export const entityKeys = (facts: Facts) => [...facts.keys()].filter((f) => !isLink(f) && !isValue(f)).sort();

export function differences(a: Facts, b: Facts): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((fact) => a.get(fact) !== b.get(fact)).sort();
}

export function put(facts: Facts, fact: string, value: unknown): void {
  if (value === undefined) facts.delete(fact);
  else facts.set(fact, value);
}

export function clearSlot(facts: Facts, fact: string): void {
  for (const other of facts.keys()) if (slotOf(other) === slotOf(fact)) facts.delete(other);
}

/** Takes out an entity with its values, its links and its deals. */
export function erase(facts: Facts, key: string): void {
  const own = [...facts.keys()].filter((fact) => keysOf(fact).includes(key));
  for (const fact of own) facts.delete(fact);
  for (const [start] of own.map(keysOf)) if (start !== key && classOf(start) === 'Deal') erase(facts, start);
}

export const FILTERS = { live: {}, tenant: { tenant: 'ours' } };

/** What a session with `FILTERS` may see. */
export function filtered(facts: Facts): Facts {
  const visible = new Map(facts);
  for (const key of entityKeys(facts)) {
    const foreign = classOf(key) === 'Guest' && facts.get(`${key}.tenant`) !== 'ours';
    if (foreign || facts.has(`${key}.gone`)) erase(visible, key);
  }
  return visible;
}
