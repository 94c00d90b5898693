import { STATUS_CODES } from 'node:http';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { S3Response } from '../s3/response.ts';
import type { Store, StoreStatus } from '../store/store.ts';
import { messageOf } from '../util/errors.ts';

export interface HealthOptions {
  readonly settings: Settings;
  readonly store: Store;
  readonly log: Logger;
  /** Rejects, with the reason, when the node is down. It bounds its own wait. */
  probeNode(): Promise<{ version: string; commit: string }>;
}

export const LIVE: S3Response = jsonResponse(200, { status: '200 OK' });

/** Anyone may ask, so why something is down goes to the log and not into the answer. */
export async function checkHealth({ settings, store, log, probeNode }: HealthOptions): Promise<S3Response> {
  const node = await probeNode().catch((error) => {
    log.debug({ reason: messageOf(error) }, 'The health check found the node down');
  });
  const stored = readStatus(store, log);
  const status = node && stored ? 200 : 503;
  return jsonResponse(status, {
    status: `${status} ${STATUS_CODES[status]}`,
    timestamp: Math.floor(Date.now() / 1000),
    db_status: stored ? 'connected' : 'disconnected',
    rpc_status: node ? { version: node.version, commit: node.commit } : null,
    mode: settings.mode.charAt(0).toUpperCase() + settings.mode.slice(1),
    backlog: stored && {
      objects: stored.backlog.objects,
      bytes: stored.backlog.bytes,
      oldest_seconds: stored.backlog.oldestSeconds,
      mirror: stored.backlog.mirror,
    },
    spool: stored && { bytes: stored.spoolBytes },
    replication: settings.clusterApi && stored && replicationOf(store, settings.clusterReplicas),
  });
}

function replicationOf({ catalog }: Store, replicas: number): unknown {
  const { groups, contents } = catalog.groups.underReplicated(replicas);
  return { replicas, under_replicated: { groups, objects: contents } };
}

function readStatus(store: Store, log: Logger): StoreStatus | null {
  try {
    return store.status();
  } catch (error) {
    log.error({ err: error }, 'The catalog cannot be read');
    return null;
  }
}

export function jsonResponse(status: number, value: unknown): S3Response {
  return {
    status,
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
    body: Buffer.from(JSON.stringify(value)),
  };
}
