import { expect, test } from 'vitest';
import { runProgram } from '../support/process.ts';

async function logWith({ terminal }: { terminal: boolean }) {
  const script = `
    import { createLogger } from '${new URL('../../dist/config/logger.js', import.meta.url)}';
    process.stderr.isTTY = ${terminal};
    const log = await createLogger('info');
    log.debug('too detailed');
    log.warn({ bucket: 'media', secretKey: 'hunter2', headers: { authorization: 'hunter2' } }, 'Hello');`;
  const { stdout, stderr } = await runProgram(process.execPath, ['--input-type=module', '-e', script]);
  expect(stdout).toBe('');
  expect(stderr).not.toMatch(/hunter2|too detailed/);
  return stderr;
}

test('logs are JSON lines on stderr, without secrets', async () => {
  expect(JSON.parse(await logWith({ terminal: false }))).toMatchObject({
    level: 'warn',
    msg: 'Hello',
    bucket: 'media',
  });
});

test('logs are readable on a terminal', async () => {
  expect(await logWith({ terminal: true })).toMatch(/^\[\d\d:\d\d:\d\d\] .*WARN.*Hello.*media/);
});
