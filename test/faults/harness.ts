import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startBridge } from '../support/bridge.ts';
import { ipfs, startKubo } from '../support/kubo.ts';
import { pinsNamed } from '../support/node-state.ts';
import { RPC_FAULTS, startRpcProxy } from '../support/rpc-proxy.ts';
import { until } from '../support/wait.ts';
import { type Fault, Nemesis, RETENTION_MS } from './nemesis.ts';
import { Random } from './random.ts';
import type { SmallDisk } from './small-disk.ts';
import { judge, MIRROR } from './verdict.ts';
import { SECRET, Workload } from './workload.ts';

export const PROCESS_FAULTS: Fault[] = ['killBridge', 'killNode', 'pauseNode', 'collectGarbage', 'cutPower'];

const CLIENTS = 4;

export interface Plan {
  /** Fixes each actor's choices. How they interleave is up to the machine. */
  seed: string;
  /** Dealt in shuffled rounds, until there have been `kills` kills. */
  faults: Fault[];
  kills: number;
  /** The share of RPC calls that are spoiled. */
  rpcFaultRate: number;
  disk?: SmallDisk;
  /** Another build of the program. */
  main?: string;
}

/** Runs clients against the real program and a real Kubo while both are harmed. Throws if a promise is broken. */
export async function runFaults({ seed, faults, kills, rpcFaultRate, disk, main }: Plan) {
  const startedAt = Date.now();
  const kubo = await startKubo();
  const proxy = await startRpcProxy(kubo.rpcUrl);
  const bridge = await startBridge({
    kubo: proxy,
    main,
    dataDir: disk?.folder,
    through: disk?.enter,
    env: {
      SPOOL_RETENTION: `${RETENTION_MS / 1000}s`,
      UNPIN_AFTER: '3s',
      SPOOL_LIMIT: '1GiB',
      CACHE_SIZE: '0',
      FOLDER_PREFIX: MIRROR,
      EXPERIMENTAL_TRIM_EMPTY_FOLDERS: 'true',
    },
  });
  const workload = new Workload(bridge, seed);

  try {
    for (const bytes of [workload.common[5], workload.common[10]]) {
      await ipfs(kubo.repo, ['add', '--cid-version=1', '--pin-name=stranger'], bytes);
    }
    const strangersPins = await pinsNamed(kubo, 'stranger');

    let leaks = 0;
    const dice = new Random(`${seed} proxy`);
    proxy.choose = (_command, body) => {
      if (body.includes(SECRET)) leaks++;
      return !workload.isStopping && dice.chance(rpcFaultRate) ? dice.pick(RPC_FAULTS) : undefined;
    };

    const random = new Random(`${seed} nemesis`);
    const nemesis = new Nemesis(random, bridge, kubo, disk);
    const harm = async () => {
      while (nemesis.kills < kills) {
        for (const fault of random.shuffled(faults)) {
          await sleep(random.between(300, 1500));
          if (workload.isStopping) return;
          await nemesis[fault]();
        }
      }
    };
    const actors = [harm(), ...Array.from({ length: CLIENTS }, (_, name) => workload.runClient(name))];
    await Promise.race(actors).catch(() => {});
    workload.isStopping = true;
    for (const actor of await Promise.allSettled(actors)) if (actor.status === 'rejected') throw actor.reason;
    await until(() => proxy.underWay === 0);

    const objects = workload.model.size;
    const spoolFolder = join(disk?.seenFromOutside ?? bridge.dataDir, 'spool');
    await judge({ bridge, kubo, workload, spoolFolder, strangersPins });
    assert.equal(leaks, 0, 'private bytes were sent to the node');
    return {
      seed,
      kills: nemesis.kills,
      emptiedBlocks: nemesis.emptiedBlocks,
      spoiledCalls: proxy.spoiled,
      writes: workload.counts,
      objects,
      seconds: Math.round((Date.now() - startedAt) / 1000),
    };
  } catch (error) {
    const log = join(tmpdir(), `pinbridge-faults-${seed}.log`);
    writeFileSync(log, bridge.logs());
    throw new Error(`With the seed ${seed} (the bridge's log is in ${log}): ${error}`, { cause: error });
  } finally {
    await Promise.all([bridge.kill(), kubo.kill()]);
    proxy.close();
  }
}
