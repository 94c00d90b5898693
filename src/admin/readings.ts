import { statfs } from 'node:fs/promises';
import { traffic } from '../delivery/traffic.ts';
import { messageOf } from '../util/errors.ts';
import type { Bridge } from './bridge.ts';
import type { Overview } from './console/protocol.ts';

export type Readings = Omit<Overview, 'history'>;

/** What the overview and /metrics both show. Its cost follows the number of buckets, and nothing else. */
export async function takeReadings({ settings, store, server, probeNode }: Bridge): Promise<Readings> {
  const [node, disk] = await Promise.all([
    probeNode().then(
      ({ version }): Readings['node'] => ({ up: true, version }),
      (error): Readings['node'] => ({ up: false, problem: messageOf(error) }),
    ),
    statfs(settings.dataDir),
  ]);
  const usages = store.buckets.list().flatMap(({ name }) => Object.values(store.buckets.usage(name)));
  return {
    ...store.status(),
    startedAt: Math.round(performance.timeOrigin),
    node,
    hasLostContent: store.catalog.forms.hasLost(),
    gateways: server.redirector.health(),
    space: {
      objects: usages.reduce((sum, { objects }) => sum + objects, 0),
      bytes: usages.reduce((sum, { bytes }) => sum + bytes, 0),
      distinctBytes: store.catalog.contents.distinctBytes(),
      diskFreeBytes: disk.bavail * disk.bsize,
    },
    traffic: { servedBytes: traffic.bytesServed, redirectedBytes: traffic.bytesRedirected },
  };
}
