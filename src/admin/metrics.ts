import type { ServerResponse } from 'node:http';
import { DURATION_BOUNDS_SECONDS, type RequestStats } from '../server/request-stats.ts';
import type { Store } from '../store/store.ts';
import type { Bridge } from './bridge.ts';
import { type Readings, takeReadings } from './readings.ts';

type Labels = Record<string, string | number>;
/** A histogram's series have a suffix to their family's name. */
type Series = [labels: Labels, value: number, suffix?: string];

/** In Prometheus's text format, which is too simple to be worth a client library's memory. */
export async function sendMetrics(bridge: Bridge, response: ServerResponse): Promise<void> {
  const readings = await takeReadings(bridge);
  const families = [
    ...healthMetrics(readings, bridge.store),
    ...spaceMetrics(readings, bridge.store),
    ...trafficMetrics(readings, bridge.server.requests, bridge.store),
    ...processMetrics(readings),
  ];
  response.writeHead(200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }).end(families.join(''));
}

function healthMetrics({ node, gateways, backlog, hasLostContent }: Readings, { catalog }: Store): string[] {
  const backedUpAt = catalog.upkeep.backedUpAt();
  return [
    gauge('pinbridge_node_up', 'Whether the IPFS node answers and is ours.', Number(node.up)),
    gauge(
      'pinbridge_gateway_up',
      'Whether the gateway was working when it was last asked for a file.',
      gateways.filter(({ up }) => up !== undefined).map(({ url, up }) => [{ gateway: url }, Number(up)]),
    ),
    gauge('pinbridge_content_lost', 'Whether any content is damaged beyond what we can mend.', Number(hasLostContent)),
    gauge('pinbridge_backup_timestamp_seconds', 'When the last backup was taken.', backedUpAt ? backedUpAt / 1000 : []),
    gauge('pinbridge_backlog_contents', 'Contents that are yet to be pinned.', backlog.objects),
    gauge('pinbridge_backlog_bytes', 'The size of those contents.', backlog.bytes),
    gauge('pinbridge_backlog_oldest_seconds', 'How long the oldest of them has waited.', backlog.oldestSeconds),
    gauge('pinbridge_mirror_backlog_keys', 'Changes that are yet to reach the MFS mirror.', backlog.mirror),
  ];
}

function spaceMetrics({ space, spoolBytes }: Readings, { buckets }: Store): string[] {
  const usages = buckets
    .list()
    .flatMap(({ name }) =>
      Object.entries(buckets.usage(name)).map(([form, usage]) => ({ labels: { bucket: name, form }, ...usage })),
    );
  return [
    gauge(
      'pinbridge_objects',
      'Objects, published or sealed.',
      usages.map(({ labels, objects }) => [labels, objects]),
    ),
    gauge(
      'pinbridge_object_bytes',
      'The size of those objects.',
      usages.map(({ labels, bytes }) => [labels, bytes]),
    ),
    gauge('pinbridge_distinct_bytes', 'The size of all objects, with equal ones counted once.', space.distinctBytes),
    gauge('pinbridge_spool_bytes', 'Live content in the spool.', spoolBytes),
    gauge('pinbridge_disk_free_bytes', 'Free space on the disk of DATA_DIR.', space.diskFreeBytes),
  ];
}

function trafficMetrics({ traffic }: Readings, { operations }: RequestStats, { contents }: Store): string[] {
  const counts: Series[] = [];
  const durations: Series[] = [];
  for (const [operation, { byStatus, byDuration, seconds }] of operations) {
    for (const [status, count] of byStatus) counts.push([{ operation, status }, count]);
    let total = 0;
    for (const [slot, count] of byDuration.entries()) {
      total += count;
      durations.push([{ operation, le: DURATION_BOUNDS_SECONDS[slot] ?? '+Inf' }, total, '_bucket']);
    }
    durations.push([{ operation }, seconds, '_sum'], [{ operation }, total, '_count']);
  }
  return [
    counter('pinbridge_served_bytes_total', 'Object bytes sent to clients.', traffic.servedBytes),
    counter('pinbridge_node_read_bytes_total', 'Bytes that reads needed from the node.', contents.bytesFromNode),
    counter('pinbridge_redirected_bytes_total', 'Object bytes that redirects saved.', traffic.redirectedBytes),
    counter('pinbridge_requests_total', 'Requests to the S3 port.', counts),
    family('histogram', 'pinbridge_request_duration_seconds', 'From the headers to the end of the answer.', durations),
  ];
}

function processMetrics({ startedAt }: Readings): string[] {
  const { user, system } = process.cpuUsage();
  return [
    counter('process_cpu_seconds_total', "CPU time used, without the node's.", (user + system) / 1e6),
    gauge('process_resident_memory_bytes', "Memory in use, without the node's.", process.memoryUsage.rss()),
    gauge('process_start_time_seconds', 'When pinbridge started.', startedAt / 1000),
  ];
}

function gauge(name: string, help: string, values: number | Series[]): string {
  return family('gauge', name, help, values);
}

function counter(name: string, help: string, values: number | Series[]): string {
  return family('counter', name, help, values);
}

function family(type: string, name: string, help: string, values: number | Series[]): string {
  const series: Series[] = typeof values === 'number' ? [[{}, values]] : values;
  const lines = series.map(([labels, value, suffix = '']) => `${name}${suffix}${formatLabels(labels)} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}=${JSON.stringify(String(value))}`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}
