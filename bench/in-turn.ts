import { median } from './statistics';

export type Run = () => Promise<unknown>;

/** The median milliseconds of each run. They take turns, so that all meet the same machine. */
export async function timeInTurn(runs: Run[], rounds: number, warmUps: number): Promise<number[]> {
  const samples = runs.map((): number[] => []);
  for (let round = -warmUps; round < rounds; round++) {
    for (const [i, run] of runs.entries()) {
      const started = performance.now();
      await run();
      if (round >= 0) samples[i]!.push(performance.now() - started);
    }
  }
  return samples.map(median);
}
