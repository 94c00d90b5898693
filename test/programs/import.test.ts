import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { sdkClient } from '../support/loopback.ts';
import { freePort } from '../support/port.ts';
import { ServerProcess } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';
import { inRepository } from './support/programs.ts';

const VERSITYGW = inRepository('.cache/versitygw');
const credentials = { accessKeyId: 'source', secretAccessKey: 'source-secret' };
/** With the two that are uploaded, more than a listing page. */
const SEEDED = 1000;

execFileSync(
  'go',
  ['build', '-trimpath', '-buildvcs=false', '-o', VERSITYGW, 'github.com/versity/versitygw/cmd/versitygw'],
  {
    cwd: inRepository('tools/versitygw'),
    env: { ...process.env, CGO_ENABLED: '0' },
  },
);

test('imports two listing pages from versitygw, in its own region, and then only what changed', async () => {
  const [folder, address, server] = [tempDir('versitygw'), `127.0.0.1:${await freePort()}`, new ServerProcess()];
  const flags = ['--port', address, '--region', 'eu-west-1', '--quiet', '--keep-alive'];
  const keys = { ROOT_ACCESS_KEY: credentials.accessKeyId, ROOT_SECRET_KEY: credentials.secretAccessKey };
  await server.start(VERSITYGW, [...flags, 'posix', folder], keys, () => fetch(`http://${address}`));
  onTestFinished(async () => void (await server.end('SIGKILL')));
  const bridge = await startBridge();
  onTestFinished(async () => void (await bridge.stop()));

  const old = sdkClient(`http://${address}`, { credentials, region: 'eu-west-1', forcePathStyle: true });
  await old.createBucket({ Bucket: 'old' });
  mkdirSync(join(folder, 'old/many'));
  for (let index = 0; index < SEEDED; index++) writeFileSync(join(folder, `old/many/${index}.txt`), `${index % 10}`);
  const [Key, Body] = ['z/a b+é.png', randomBytes(2_500_000)];
  const headers = { ContentType: 'image/webp', ContentDisposition: 'inline', Metadata: { from: 'old' } };
  await old.putObject({ Bucket: 'old', Key, Body, ...headers });
  await old.putObject({ Bucket: 'old', Key: 'z/changing', Body: 'before' });

  async function runImport(...args: string[]) {
    const { code, stdout, stderr } = await bridge.runCli(
      ['import', `http://${address}/old`, 'media', '--json', ...args],
      {
        SOURCE_ACCESS_KEY: credentials.accessKeyId,
        SOURCE_SECRET_KEY: credentials.secretAccessKey,
      },
    );
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  const first = await runImport();
  expect(first).toMatchObject({ copied: { objects: SEEDED + 2 }, published: { objects: 0 } });
  expect(first.notes.join()).toMatch(/ACLs cannot be read.*--default-acl none/);
  const copy = await sdkClient(bridge.url, { forcePathStyle: true }).getObject({ Bucket: 'media', Key });
  expect(copy).toMatchObject(headers);
  expect(Body.equals((await copy.Body?.transformToByteArray()) ?? Buffer.of())).toBe(true);

  await old.putObject({ Bucket: 'old', Key: 'z/changing', Body: 'after!' });
  expect(await runImport('--default-acl', 'none')).toMatchObject({
    copied: { objects: 1 },
    relabelled: { objects: SEEDED + 1 },
    sealed: { objects: 0 },
  });
});
