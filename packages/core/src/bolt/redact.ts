const MAX_LENGTH = 10_000;

/** Names and parameters, which stay, in the first group; then strings, comments and numbers. Each may be cut short. */
const TOKEN =
  /(`[^`]*`?|[$\p{L}_][\p{L}\p{N}_]*)|'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|\/\/[^\n]*|\/\*.*?(?:\*\/|$)|\d\w*(?:\.\d\w*)?(?:(?<=e)[+-]\d+)?/gisu;

/** A hand-written statement with `?` for each string, number and comment, since those may be users' values. */
export function redact(cypher: string): string {
  return withoutLiterals(cypher.slice(0, MAX_LENGTH));
}

/** The whole statement, with `mark` for each string, number and comment. */
export function withoutLiterals(cypher: string, mark = '?'): string {
  return cypher.replace(TOKEN, (_, name: string | undefined) => name ?? mark);
}
