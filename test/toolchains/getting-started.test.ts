import { symlinkSync } from 'node:fs';
import { useDatabase } from '../support/database';
import { blocksOf } from './manual';
import { ROOT, useProject } from './project';

const db = useDatabase([]);
const project = useProject({
  FORCE_COLOR: undefined,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
});

test('the guide’s commands and files, taken in order, print what it shows', async () => {
  symlinkSync(ROOT, project.path('optigraph'), 'junction');
  const [setUp, ...blocks] = blocksOf('getting-started.md');
  await project.sh(setUp!.text);

  const printed: string[] = [];
  for (const { language, file, text } of blocks) {
    if (file) project.write(`karma/${file}`, text);
    else if (language === 'sh') printed.push(await project.sh(text, project.path('karma')));
    else expect(language).toBe('text');
  }
  expect(printed).toEqual(blocks.filter(({ language }) => language === 'text').map(({ text }) => text));
  expect(printed).toHaveLength(2);
  expect(await db.column('MATCH (p:Person) RETURN p.karma')).toEqual([11]);
}, 900_000);
