import type { Settings } from '../../config/settings.ts';
import { amount } from '../report/bucket-report.ts';
import { figuresOf, formatAge, type StoreFigures } from '../report/figures.ts';
import { type OutputOptions, print, roundSize, table } from '../report/output.ts';
import { exchange } from '../s3-client.ts';
import { localUrl } from '../server-address.ts';
import { withStore } from '../with-store.ts';

interface Status extends StoreFigures {
  dataDir: string;
  server: { url: string; up: boolean };
  node: { own: boolean; version: string | null };
  mode: Settings['mode'];
  gateways: string[];
}

export function status(settings: Settings, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store, kubo) => {
    const url = localUrl(settings);
    const [up, node] = await Promise.all([isServing(url), kubo.version().catch(() => undefined)]);
    const report: Status = {
      dataDir: settings.dataDir,
      server: { url, up },
      node: { own: settings.rpcAddress === undefined, version: node?.version ?? null },
      mode: settings.mode,
      gateways: settings.gateway ?? [],
      ...(await figuresOf(store, settings)),
    };
    print(options, report, () => describe(report));
  });
}

function isServing(url: string): Promise<boolean> {
  return exchange(`${url}/livez`, {}).then(
    (response) => response.resume().statusCode === 200,
    () => false,
  );
}

function describe(report: Status): string {
  const { server, node, mode, gateways, backlog, spool, damaged, lastBackupAt } = report;
  const oldest = backlog.objects > 0 ? `, the oldest for ${formatAge(backlog.oldestSeconds * 1000)}` : '';
  return table([
    ['Server', `${server.up ? 'up' : 'not answering'} at ${server.url}`],
    ['Node', `${node.version ? `Kubo ${node.version}` : 'not answering'} (${node.own ? "pinbridge's own" : 'yours'})`],
    ['Redirects', mode === 'proxy' || gateways.length === 0 ? 'none' : `${mode}, to ${gateways.join(', ')}`],
    ['Data folder', `${report.dataDir}, ${roundSize(report.diskFreeBytes)} free`],
    ['Buckets', String(report.buckets)],
    ['Published', amount(report.published)],
    ['Sealed', amount(report.sealed)],
    ['To pin', amount(backlog) + oldest],
    ['To mirror', String(backlog.mirror)],
    ['Spool', `${roundSize(spool.bytes)} of ${roundSize(spool.limit)}`],
    ['Damaged', damaged > 0 ? `${damaged}; run "pinbridge fsck"` : 'none known'],
    ['Last backup', lastBackupAt ? `${formatAge(Date.now() - Date.parse(lastBackupAt))} ago` : 'never'],
  ]);
}
