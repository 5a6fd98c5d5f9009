import { MISSED, sections, table } from '../report';
import { figure, median, showSpread, spreadOf } from '../statistics';
import type { Run } from './worker';
import { type Player, PLAYERS, SERVICE_WORKLOADS, type ServiceWorkloadName as Name } from './workloads';

export const DELAY_MS = 2;

const NETWORKS = { loopback: 'Loopback', delayed: `${DELAY_MS} ms each way` } as const;

type Network = keyof typeof NETWORKS;
/** One contender's runs, by round. */
type Series = Map<number, Run>;
export type Runs = Partial<Record<Player, Series>>;
export type Measured = Record<Name, Record<Network, Runs>>;

const BOTH = Object.keys(NETWORKS) as Network[];
const ONE_AT_A_TIME: Name[] = [
  'alone',
  'load',
  'edit',
  'find',
  'include',
  'update',
  'aggregate',
  'create',
  'givenKeys',
];
/** The most that Optigraph may take of tuned Cypher's time. */
const GOALS: [Name, Player, number][] = [
  ['loads', 'optigraph', 0.2],
  ['edits', 'optigraph', 0.8],
  ['edits', 'all', 0.33],
  ['fanOut', 'optigraph', 2],
  ...ONE_AT_A_TIME.map((name): [Name, Player, number] => [name, 'optigraph', 1.15]),
];
const CROWDS: [title: string, few: Name, many: Name][] = [
  ['Loads by key', 'loads', 'manyLoads'],
  ['Edits', 'edits', 'manyEdits'],
];

/** Over the requests of all rounds together. */
function percentile(series: Series, fraction: number): number {
  const sorted = [...series.values()].flatMap((run) => run.latencies).sort((a, b) => a - b);
  return sorted[Math.ceil(sorted.length * fraction) - 1]!;
}

const middle = (series: Series, of: (run: Run) => number): number => median([...series.values()].map(of));
const perSecond = (series: Series): number => middle(series, (run) => (run.latencies.length / run.ms) * 1000);

function ratios(measured: Measured): string {
  const rows = GOALS.map(([name, player, goal]) => [
    SERVICE_WORKLOADS[name].title + (player === 'all' ? ", `batching: 'all'`" : ''),
    `≤ ${goal}`,
    ...BOTH.flatMap((network) => {
      const [ours, tuned] = [measured[name][network][player]!, measured[name][network].tuned!];
      const time = spreadOf([...ours].map(([round, run]) => run.ms / tuned.get(round)!.ms));
      return [
        showSpread(time) + (time.median > goal ? MISSED : ''),
        ...[0.5, 0.99].map((at) => figure(percentile(ours, at) / percentile(tuned, at))),
      ];
    }),
  ]);
  return table(['Work', 'Goal', ...BOTH.flatMap((network) => [NETWORKS[network], 'p50', 'p99'])], rows);
}

function milliseconds(measured: Measured, network: Network): string {
  const players = Object.keys(PLAYERS) as Player[];
  const cell = (series: Series | undefined): string =>
    series
      ? [middle(series, (run) => run.ms), percentile(series, 0.5), percentile(series, 0.99)]
          .map(figure)
          .join(' / ')
      : '';
  return table(
    ['Work', ...Object.values(PLAYERS)],
    (Object.keys(measured) as Name[]).map((name) => [
      SERVICE_WORKLOADS[name].title,
      ...players.map((player) => cell(measured[name][network][player])),
    ]),
  );
}

function crowds(measured: Measured): string {
  const rows = CROWDS.flatMap(([title, few, many]) =>
    SERVICE_WORKLOADS[many].players.map((player) => [
      title,
      PLAYERS[player],
      ...BOTH.flatMap((network) => {
        const [from, to] = [few, many].map((name) => perSecond(measured[name][network][player]!)) as [
          number,
          number,
        ];
        const missed = to < from && player !== 'batched' ? MISSED : '';
        return [`${figure(from)} → ${figure(to)}`, figure(to / from) + missed];
      }),
    ]),
  );
  return table(['Work', 'Contender', ...BOTH.flatMap((network) => [NETWORKS[network], 'Ratio'])], rows);
}

export function reportService(measured: Measured, rounds: number): string {
  const tables = sections({
    "Under a service's load: Optigraph's time ÷ tuned Cypher's": ratios(measured),
    'Milliseconds on loopback: whole run / p50 / p99': milliseconds(measured, 'loopback'),
    [`Milliseconds with ${NETWORKS.delayed}: whole run / p50 / p99`]: milliseconds(measured, 'delayed'),
    'Requests a second, 64 → 640 workers': crowds(measured),
  });
  return `${tables}
p50 and p99 are those of single requests, over all rounds, of which there are at least ${rounds}. Where a run is one request, p99 is the slowest run.
`;
}
