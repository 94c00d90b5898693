import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { HelperThread } from '../../src/util/helper-thread.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

/** Node cannot load TypeScript on a thread. */
const BUILT = new URL('../../dist/util/helper-thread.js', import.meta.url);

class Refusal extends Error {}

/** The two sides differ here, so that a result shows where it was made. */
function onTheSpot(bytes: Buffer) {
  const text = bytes.toString('latin1', 0, 10);
  if (text === 'refuse') throw new Refusal();
  if (text === 'slow') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
  return Buffer.from(`here ${text}`);
}

const ON_THE_THREAD = `
  import { serveTask } from '${BUILT}';
  serveTask((bytes) => {
    const text = bytes.toString('latin1', 0, 10);
    if (text === 'refuse') throw new Error();
    if (text === 'crash') process.exit(1);
    return Buffer.from('there ' + text);
  });`;

function newHelper(source = ON_THE_THREAD) {
  const file = join(tempDir(), 'thread.mjs');
  writeFileSync(file, source);
  const helper = new HelperThread(onTheSpot, pathToFileURL(file));
  const run = async (...pieces: string[]) => String(await helper.run(pieces.map((piece) => Buffer.from(piece))));
  return { helper, run, loadUntilThreaded: () => until(async () => (await run('slow')) === 'there slow') };
}

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe.runIf(availableParallelism() > 1)('with a second core', () => {
  test('work moves to a thread under load, and each caller gets its own result', async () => {
    const { run, loadUntilThreaded } = newHelper();
    expect(await run('a', 'b')).toBe('here ab');
    await loadUntilThreaded();
    const names = Array.from({ length: 50 }, (_, index) => String(index));
    expect(await Promise.all(names.map((name) => run(name, '!')))).toEqual(names.map((name) => `there ${name}!`));
  });

  test("the caller's bytes stay with it", async () => {
    const { helper, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    const piece = Buffer.alloc(3, 'x');
    expect([await helper.run([piece]), piece].map(String)).toEqual(['there xxx', 'xxx']);
  });

  test('what the thread has no room for is done on the spot', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    const results = await Promise.all(Array.from({ length: 6 }, () => run('x'.repeat(2 ** 20))));
    expect(results.map((text) => text[0]).join('')).toBe('tttthh');
  });

  test('an error keeps its class', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    await expect(run('refuse')).rejects.toThrow(Refusal);
    expect(await run('on')).toBe('there on');
  });

  test('when the thread dies, all that waited for it is done on the spot', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    expect(await Promise.all([run('crash'), run('b')])).toEqual(['here crash', 'here b']);
  });

  test('a thread that cannot start is reported once, and not tried again', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { run } = newHelper("throw new Error('no such luck')");
    await until(async () => (await run('slow')) === 'here slow' && warn.mock.calls.length > 0);
    for (let round = 0; round < 10; round++) {
      expect(await run('slow')).toBe('here slow');
      await new Promise(setImmediate);
    }
    expect(warn.mock.calls).toEqual([[expect.stringContaining('no such luck')]]);
  });

  test("a caller never gets another's result, even if the thread skips an answer", async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { run, loadUntilThreaded } = newHelper(`${ON_THE_THREAD}
      import { parentPort } from 'node:worker_threads';
      const post = parentPort.postMessage.bind(parentPort);
      parentPort.postMessage = (reply) => Buffer.from(reply.result).includes('lost') || post(reply);`);
    await loadUntilThreaded();
    expect(await Promise.all([run('lost'), run('next')])).toEqual(['here lost', 'here next']);
    expect(warn).toHaveBeenCalledOnce();
  });

  test('an idle thread ends, and the next load starts another', async () => {
    const { run, loadUntilThreaded } = newHelper();
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    while ((await run('slow')) !== 'there slow') await new Promise(setImmediate);
    vi.runAllTimers();
    vi.useRealTimers();
    expect(await run('x')).toBe('here x');
    await loadUntilThreaded();
  });
});
