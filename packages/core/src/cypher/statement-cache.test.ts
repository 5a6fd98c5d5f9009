import Cypher from '@neo4j/cypher-builder';
import { StatementCache } from './statement-cache';

function counting(capacity?: number) {
  const cache = new StatementCache(capacity);
  const built: string[] = [];
  const text = (shape: string) =>
    cache.text(shape, () => (built.push(shape), new Cypher.Return(new Cypher.Literal(shape))));
  return { built, text };
}

it('builds each shape once', () => {
  const { built, text } = counting();
  expect(['a', 'b', 'a'].map(text)).toEqual(["RETURN 'a'", "RETURN 'b'", "RETURN 'a'"]);
  expect(built).toEqual(['a', 'b']);
});

it('drops the least recently used text once it is full', () => {
  const { built, text } = counting(25);
  for (const shape of 'abacab') text(shape);
  expect(built.join('')).toBe('abcb');
});

it('returns a text that is too large to keep', () => {
  const { built, text } = counting(5);
  expect([text('a'), text('a')]).toEqual(["RETURN 'a'", "RETURN 'a'"]);
  expect(built).toEqual(['a', 'a']);
});
