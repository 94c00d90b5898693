import { GetObjectCommand, PutObjectCommand, type PutObjectCommandInput } from '@aws-sdk/client-s3';
import { onTestFinished } from 'vitest';
import { type Bridge, type BridgeOptions, startBridge } from '../support/bridge.ts';
import { startKubo } from '../support/kubo.ts';
import { until } from '../support/wait.ts';

/** Stopped when the test ends. */
export async function node() {
  const kubo = await startKubo();
  onTestFinished(() => kubo.kill());
  return kubo;
}

/** A bridge that keeps no second copy of anything for long. Stopped when the test ends. */
export async function bridgeOn({ env, ...options }: BridgeOptions) {
  const bridge = await startBridge({
    ...options,
    env: { SPOOL_RETENTION: '0', UNPIN_AFTER: '0', CACHE_SIZE: '0', ...env },
  });
  onTestFinished(() => bridge.kill());
  return {
    ...bridge,
    async put(Key: string, Body: Buffer | string, more: Partial<PutObjectCommandInput> = {}) {
      await bridge.s3.send(new PutObjectCommand({ Bucket: 'media', Key, Body, ...more }));
    },
    async get(Key: string) {
      const { Body } = await bridge.s3.send(new GetObjectCommand({ Bucket: 'media', Key }));
      return Buffer.from((await Body?.transformToByteArray()) ?? []);
    },
    /** Waits until the node has the only copy. */
    async drained() {
      await bridge.settled();
      await until(async () => (await bridge.health()).spool.bytes === 0);
    },
  };
}

/** Runs fsck, and gives its lists as sorted `problem key` lines. */
export async function fsck(bridge: Pick<Bridge, 'runCli'>, ...args: string[]) {
  const { code, stdout, stderr } = await bridge.runCli(['fsck', '--json', ...args]);
  if (code === 1) throw new Error(stderr);
  const { problems, remaining = [] } = JSON.parse(stdout);
  const lines = (list) => list.map(({ problem, key = '' }) => `${problem} ${key}`.trim()).sort();
  return { code, problems: lines(problems), remaining: lines(remaining) };
}

export const CLEAN = { code: 0, problems: [], remaining: [] };
