import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { Service } from '../../src/cli/service.ts';
import { loadSettings } from '../../src/config/load.ts';
import type { Kubo } from './kubo.ts';
import { tempDir } from './temp.ts';
import { until } from './wait.ts';

export type TestService = Awaited<ReturnType<typeof startService>>;

export function bodyOf(bytes: Buffer | string) {
  const buffer = Buffer.from(bytes);
  return {
    size: buffer.length,
    chunks: (async function* () {
      yield buffer;
    })(),
  };
}

/** The store and the reconciler in this process, on a real node, for tests that look at or set up their state. */
export async function startService(kubo: Pick<Kubo, 'rpcUrl'>, env: Record<string, string> = {}) {
  const settings = loadSettings(
    {},
    {
      DATA_DIR: tempDir('data'),
      RPC_ADDRESS: kubo.rpcUrl,
      FOLDER_PREFIX: `mirror-${randomBytes(4).toString('hex')}`,
      SPOOL_RETENTION: '0',
      UNPIN_AFTER: '0',
      CACHE_SIZE: '0',
      ...env,
    },
  );
  const logs: string[] = [];
  const log = pino({}, { write: (line) => void logs.push(line) });
  const service = await Service.start(settings, log, { create: true });
  if (!service) throw new Error('the data folder is in use');
  await service.nodeStarted;
  const { store } = service;
  const bucket = 'media';
  await store.buckets.findOrCreate(bucket, 'root');

  return {
    store,
    catalog: store.catalog,
    settings,
    bucket,
    mirrorPath: `/${settings.folderPrefix}/${bucket}`,
    logs: () => logs.join(''),
    stop: () => service.stop(),
    spoolFiles: () => readdirSync(join(settings.dataDir, 'spool')),
    put: (key: string, bytes: Buffer | string, description = {}) =>
      store.objects.put({ bucket, key }, { owner: 'root', headers: {}, metadata: {}, ...description }, bodyOf(bytes)),
    remove: (key: string) => store.objects.delete({ bucket, key }),
    async read(key: string, range?: { start: number; end: number }) {
      const chunks = [];
      const { content } = store.objects.require({ bucket, key });
      for await (const chunk of store.contents.read(content, range)) chunks.push(chunk);
      return Buffer.concat(chunks);
    },
    /** Waits until all is pinned and mirrored. */
    pinned: () => until(() => store.status().backlog.objects + store.status().backlog.mirror === 0),
    /** Waits until all is pinned and mirrored, and the node has the only copy. */
    drained: () =>
      until(() => {
        const { backlog, spoolBytes } = store.status();
        return backlog.objects + backlog.mirror + spoolBytes === 0;
      }),
  };
}
