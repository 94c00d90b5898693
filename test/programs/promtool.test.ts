import { readFileSync } from 'node:fs';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { runProgram } from '../support/process.ts';
import { inRepository, run } from './support/programs.ts';

const RULES = inRepository('deploy/prometheus-alerts.yml');

test('promtool accepts /metrics, which has every metric that the rules and the manual name', async () => {
  const bridge = await startBridge();
  onTestFinished(async () => void (await bridge.stop()));
  await bridge.s3.send(new PutObjectCommand({ Bucket: 'media', Key: 'a', Body: 'hello' }));
  const metrics = await (await fetch(`${bridge.adminUrl}/metrics`)).text();

  expect(await runProgram('promtool', ['check', 'metrics'], { input: metrics })).toEqual({
    code: 0,
    stdout: '',
    stderr: '',
  });
  const namesIn = (text: string) => [...new Set(text.match(/\b(?:pinbridge|process)_\w+/g))].sort();
  const served = namesIn(metrics.match(/^# TYPE .*/gm)?.join('\n') ?? '');
  expect(served).toEqual(expect.arrayContaining(namesIn(readFileSync(RULES, 'utf8'))));
  expect(namesIn(readFileSync(inRepository('docs/monitoring.md'), 'utf8'))).toEqual(served);
});

test('the alert rules are valid, and fire only when they should', async () => {
  expect(await run('promtool', ['check', 'rules', RULES])).toContain('SUCCESS');
  expect(await run('promtool', ['test', 'rules', inRepository('test/programs/prometheus-alerts.test.yml')])).toContain(
    'SUCCESS',
  );
});
