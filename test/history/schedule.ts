import type { Fault } from '../faults/proxy';
import { type Random, range } from './random';

export type Trouble = Fault | 'client kill' | 'server kill';

const MOMENTS = ['unsent', 'sent', 'unanswered', 'answered'] as const;
const PLACES: Pick<Fault, 'on' | 'when'>[] = [
  { on: 'statement', when: 'unsent' },
  { on: 'statement', when: 'unanswered' },
  ...MOMENTS.map((when) => ({ on: 'commit', when }) as const),
  ...MOMENTS.map((when) => ({ on: 'write', when }) as const),
  { on: 'read', when: 'unanswered' },
  { on: 'rollback', when: 'unsent' },
];
const CLIENT_KILLS = 2;

/** This many faults hold every kind but the server kill: a cut and a stall at each place, and the client kills. */
export const CYCLE = PLACES.length * 2 + CLIENT_KILLS;

/** Keyed calls send nothing outside a transaction, so a run of them alone has other faults. */
const KEYED_PLACES = PLACES.filter(({ on }) => on === 'statement' || on === 'commit');
const FORWARDED = 'Neo.TransientError.Statement.RemoteExecutionTransientError';
const KEYED_EXTRAS: Trouble[] = [
  { action: 'late', on: 'commit', when: 'unsent', ms: 300 },
  { action: 'refuse', on: 'commit', when: 'unsent', code: FORWARDED },
  { action: 'refuse', on: 'commit', when: 'unanswered', code: FORWARDED },
];

/** As {@link CYCLE}, for a run of keyed calls alone. */
export const KEYED_CYCLE = KEYED_PLACES.length * 2 + KEYED_EXTRAS.length + CLIENT_KILLS;

/** `count` faults in all: shuffled cycles of every kind, with the server kills spread evenly among them. */
export function scheduleOf(count: number, serverKills: number, random: Random, keyed = false): Trouble[] {
  const places = keyed ? KEYED_PLACES : PLACES;
  const cycle = (): Trouble[] => [
    ...places.map((place) => ({ ...place, action: random.pick(['cut', 'reset']) })),
    ...places.map((place) => ({ ...place, action: 'stall' as const, ms: 300 + random.below(600) })),
    ...(keyed ? KEYED_EXTRAS : []),
    ...range(CLIENT_KILLS).map(() => 'client kill' as const),
  ];
  const schedule = range(Math.ceil(count / (keyed ? KEYED_CYCLE : CYCLE)))
    .flatMap(() => random.shuffled(cycle()))
    .slice(0, count - serverKills);
  for (const i of range(serverKills))
    schedule.splice(Math.floor(((i + 1) * count) / (serverKills + 1)), 0, 'server kill');
  return schedule;
}
