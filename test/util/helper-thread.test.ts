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
const ON_THE_SPOT = {
  slow(bytes: Buffer) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
    return Buffer.from(`here ${bytes}`);
  },
  overwrite: (bytes: Buffer) => bytes.fill('h'),
  refuse(): Buffer {
    throw new Refusal();
  },
  crash: (bytes: Buffer) => Buffer.from(`here ${bytes}`),
};

const ON_THE_THREAD = `
  import { serveTasks } from '${BUILT}';
  serveTasks({
    slow: (bytes) => Buffer.from('there ' + bytes),
    overwrite: (bytes) => bytes.fill('t').subarray(1),
    refuse: () => { throw new Error(); },
    crash: () => process.exit(1),
  });`;

function newHelper(source = ON_THE_THREAD) {
  const file = join(tempDir(), 'thread.mjs');
  writeFileSync(file, source);
  const helper = new HelperThread(ON_THE_SPOT, pathToFileURL(file));
  const run = async (name: keyof typeof ON_THE_SPOT, ...pieces: (string | Buffer)[]) =>
    String(
      await helper.run(
        name,
        pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece)),
        undefined,
      ),
    );
  return { run, loadUntilThreaded: () => until(async () => (await run('slow')) === 'there ') };
}

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe.runIf(availableParallelism() > 1)('with a second core', () => {
  test('work moves to a thread under load, and each caller gets its own result', async () => {
    const { run, loadUntilThreaded } = newHelper();
    expect(await run('slow', 'a', 'b')).toBe('here ab');
    await loadUntilThreaded();
    const names = Array.from({ length: 50 }, (_, index) => String(index));
    expect(await Promise.all(names.map((name) => run('slow', name, '!')))).toEqual(
      names.map((name) => `there ${name}!`),
    );
  });

  test("a task cannot touch the caller's bytes, on either side", async () => {
    const { run, loadUntilThreaded } = newHelper();
    const piece = Buffer.alloc(3, 'x');
    expect(await run('overwrite', piece)).toBe('hhh');
    await loadUntilThreaded();
    expect(await run('overwrite', piece)).toBe('tt');
    expect(String(piece)).toBe('xxx');
  });

  test('what the thread has no room for is done on the spot', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    const results = await Promise.all(Array.from({ length: 6 }, () => run('overwrite', Buffer.alloc(2 ** 20))));
    expect(results.map((text) => text[0]).join('')).toBe('tttthh');
  });

  test('an error keeps its class', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    await expect(run('refuse')).rejects.toThrow(Refusal);
    expect(await run('slow', 'on')).toBe('there on');
  });

  test('when the thread dies, all that waited for it is done on the spot', async () => {
    const { run, loadUntilThreaded } = newHelper();
    await loadUntilThreaded();
    expect(await Promise.all([run('crash', 'a'), run('slow', 'b')])).toEqual(['here a', 'here b']);
  });

  test('a thread that cannot start is reported once, and not tried again', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { run } = newHelper("throw new Error('no such luck')");
    await until(async () => (await run('slow')) === 'here ' && warn.mock.calls.length > 0);
    for (let round = 0; round < 10; round++) {
      expect(await run('slow')).toBe('here ');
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
    expect(await Promise.all([run('slow', 'lost'), run('slow', 'next')])).toEqual(['here lost', 'here next']);
    expect(warn).toHaveBeenCalledOnce();
  });

  test('an idle thread ends, and the next load starts another', async () => {
    const { run, loadUntilThreaded } = newHelper();
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    while ((await run('slow')) !== 'there ') await new Promise(setImmediate);
    vi.runAllTimers();
    vi.useRealTimers();
    expect(await run('overwrite', 'x')).toBe('h');
    await loadUntilThreaded();
  });
});
