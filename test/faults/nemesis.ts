import { statSync, truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bridge } from '../support/bridge.ts';
import type { Kubo } from '../support/kubo.ts';
import { blockFile, pinsNamed } from '../support/node-state.ts';
import { until } from '../support/wait.ts';
import { blocksWrittenAfter, startAgain } from './power-cut.ts';
import type { Random } from './random.ts';
import type { SmallDisk } from './small-disk.ts';

export const RETENTION_MS = 2000;

export type Fault = 'killBridge' | 'killNode' | 'pauseNode' | 'collectGarbage' | 'cutPower' | 'fillDisk';

/** Does harm to the processes and their disks. Each fault ends with everything running again. */
export class Nemesis {
  kills = 0;
  emptiedBlocks = 0;
  /** What was written before this has reached the disk: it was there at the start, or has outlived a power cut. */
  private durableUntil = Date.now();

  constructor(
    private readonly random: Random,
    private readonly bridge: Bridge,
    private readonly kubo: Kubo,
    private readonly disk: SmallDisk | undefined,
  ) {}

  async killBridge() {
    this.kills++;
    await this.bridge.kill();
    await this.bridge.start();
  }

  async killNode() {
    this.kills++;
    await this.kubo.kill();
    await sleep(this.random.between(0, 500));
    await startAgain(this.kubo);
  }

  async pauseNode() {
    process.kill(this.kubo.pid(), 'SIGSTOP');
    await sleep(this.random.between(200, 4000));
    process.kill(this.kubo.pid(), 'SIGCONT');
  }

  async collectGarbage() {
    // Kubo gives up on a collection when it misses a block that a pin or MFS names.
    await (await this.kubo.request('repo/gc', { silent: true })).arrayBuffer().catch(() => {});
  }

  /** Only blocks written within SPOOL_RETENTION can be lost. That is what the setting means. */
  async cutPower() {
    this.kills++;
    await Promise.all([this.kubo.kill(), this.bridge.kill()]);
    const atRisk = blocksWrittenAfter(this.kubo, Math.max(Date.now() - RETENTION_MS, this.durableUntil));
    const share = this.random.pick([0.3, 0.6, 1]);
    for (const file of atRisk.filter(() => this.random.chance(share))) {
      truncateSync(file);
      this.emptiedBlocks++;
    }
    this.durableUntil = Date.now();
    await Promise.all([startAgain(this.kubo), this.bridge.start()]);
    // No collection comes before the bridge has looked at its roots: see "What can be lost" in docs/durability.md.
    await until(async () => {
      const roots = [...(await pinsNamed(this.kubo, 'pinbridge:')).keys()];
      return roots.every((root) => statSync(blockFile(this.kubo, root)).size > 0);
    });
  }

  async fillDisk() {
    if (!this.disk) throw new Error('fillDisk needs a small disk');
    for (let round = this.random.between(2, 10); round > 0; round--) {
      this.disk.fill();
      await sleep(200);
    }
    this.disk.makeRoom();
  }
}
