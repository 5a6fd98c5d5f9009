// The tests of single calls once more, on graphs that batch writes. Those of shared commits are in batches.test.ts.
import { graphOptions } from './setup';

graphOptions.batching = 'all';

describe.each(['answers', 'cuts', 'leaks', 'refusals', 'round-trips', 'stalls'])(
  "with batching: 'all', %s:",
  (file) => void jest.requireActual(`./${file}.test`),
);
