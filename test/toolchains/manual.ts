import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Block {
  language: string;
  /** Set where the block's first line is a comment that names a file. */
  file: string | undefined;
  /** Without that line. */
  text: string;
}

/** The fenced blocks of a page under docs/, in their order. */
export function blocksOf(page: string): Block[] {
  const markdown = readFileSync(join(__dirname, '../../docs', page), 'utf8');
  return [...markdown.matchAll(/^```(\w+)\n(?:\/\/ ([\w./-]+\.\w+)\n)?([^]*?)^```/gm)].map(
    ([, language, file, text]) => ({ language: language!, file, text: text! }),
  );
}

/** The text of each file that a page shows. */
export function filesOf(page: string): Record<string, string> {
  return Object.fromEntries(blocksOf(page).flatMap(({ file, text }) => (file ? [[file, text]] : [])));
}
