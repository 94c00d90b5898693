import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Workload } from '../faults/workload.ts';
import { MiB, partList, texts } from '../s3/harness.ts';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { md5 } from '../support/digests.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

const STEPS: [name: string, call: RegExp][] = [
  ['write file', /^pwrite\w*\(\d+<.*\/spool\/\w+>/],
  ['sync file', /^f(data)?sync\(\d+<.*\/spool\/\w+>/],
  ['sync folder', /^fsync\(\d+<.*\/spool>/],
  ['write commit', /^pwrite\w*\(\d+<.*\.db-wal>/],
  ['sync commit', /^f(data)?sync\(\d+<.*\.db-wal>/],
  ['answer', /^writev?\(\d+<socket.*HTTP\/1\.1 20/],
];

const traceFile = join(tempDir('trace'), 'calls');
let bridge: Bridge;
let client: Workload;

beforeAll(async () => {
  const calls = 'trace=fsync,fdatasync,pwrite64,pwritev,write,writev';
  const through = ['strace', '--daemonize', '--follow-forks', '--decode-fds=path', '-e', calls, '-o', traceFile];
  // With no node, nothing but the requests writes to the catalog.
  const kubo = { rpcUrl: `unix:${join(tempDir('node'), 'absent')}` };
  bridge = await startBridge({ kubo, through });
  client = new Workload(bridge, '');
  await traced('PUT', '');
});
afterAll(() => bridge.kill());

/** The steps so far, each in the place where its call returned. */
function readSteps() {
  const unfinished = new Map<string, string>();
  return readFileSync(traceFile, 'utf8')
    .split('\n')
    .flatMap((line) => {
      const [, thread = '', text = ''] = /^(\d+) +(.*)/.exec(line) ?? [];
      if (text.endsWith('<unfinished ...>')) return unfinished.set(thread, text) && [];
      const call = text.startsWith('<...') ? (unfinished.get(thread) ?? '') : text;
      return STEPS.find(([, pattern]) => pattern.test(call))?.[0] ?? [];
    });
}

/** Sends a request, and gives the steps that led to its answer. */
async function traced(...request: Parameters<Workload['send']>) {
  const seen = readSteps().length;
  const response = await client.insist(...request);
  const end = await until(() => readSteps().indexOf('answer', seen) + 1);
  const steps = readSteps().slice(seen, end);
  return { response, steps: steps.filter((step, index) => step !== steps[index - 1]) };
}

const COMMIT = ['write commit', 'sync commit', 'answer'];

function expectSpooledThenCommitted(steps: string[]) {
  const [write, ...syncs] = steps.slice(0, -COMMIT.length);
  expect([write, ...syncs.sort(), ...steps.slice(-COMMIT.length)]).toEqual([
    'write file',
    'sync file',
    'sync folder',
    ...COMMIT,
  ]);
}

test.each([
  ['a shared', 100],
  ['its own', 2 * MiB],
])('a PUT into %s spool file syncs the file, its folder and the commit before the answer', async (_, size) => {
  expectSpooledThenCommitted((await traced('PUT', `k${size}`, {}, randomBytes(size))).steps);
});

test('so does a part, and each other write syncs its commit', async () => {
  const created = await traced('POST', 'parts?uploads');
  expect(created.steps).toEqual(COMMIT);
  const path = `parts?uploadId=${texts(created.response, 'UploadId')[0]}`;
  const part = randomBytes(MiB);
  expectSpooledThenCommitted((await traced('PUT', `${path}&partNumber=1`, {}, part)).steps);

  for (const request of [
    ['POST', path, {}, partList([1, md5(part)])],
    ['PUT', 'copy', { 'x-amz-copy-source': '/media/parts' }],
    ['DELETE', 'copy'],
  ] as Parameters<Workload['send']>[]) {
    expect((await traced(...request)).steps.slice(-COMMIT.length)).toEqual(COMMIT);
  }
});
