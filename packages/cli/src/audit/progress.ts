/** A smaller class is done before anyone wonders. */
const LARGE = 10_000;
const LONGEST_SILENCE_MS = 5000;

/** Returns the function to call with each count. It reports every tenth of a large class, and never stays silent for long. */
export function progressOf(
  name: string,
  total: number,
  report: (line: string) => void,
  verb = 'checked',
): (done: number) => void {
  const tenth = total >= LARGE ? Math.ceil(total / 10) : Infinity;
  let last = performance.now();
  return (done) => {
    if (done % tenth !== 0 && performance.now() - last < LONGEST_SILENCE_MS) return;
    last = performance.now();
    report(
      `${name}: ${verb} ${done.toLocaleString('en-US')} of ${Math.max(done, total).toLocaleString('en-US')}`,
    );
  };
}
