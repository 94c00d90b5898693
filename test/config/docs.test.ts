import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { defaultTextOf, SETTING_ENTRIES, variableOf } from '../../src/config/settings.ts';

test('docs/configuration.md lists exactly the settings, with their defaults, meanings and choices', () => {
  const page = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8');
  const section = /^## Settings$(.*?)^## /ms.exec(page)?.[1] ?? '';
  const rows = section.match(/^\| `.*/gm)?.map((row) => row.replaceAll('`', ''));

  expect(rows).toEqual(
    SETTING_ENTRIES.map(([name, setting]) => {
      const choices = /^one of (.*)/.exec(setting.kind.expected)?.[1];
      return `| ${variableOf(name)} | ${defaultTextOf(setting)} | ${setting.help}${choices ? `. One of ${choices}` : ''} |`;
    }),
  );
});
