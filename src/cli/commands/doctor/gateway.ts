import type { Settings } from '../../../config/settings.ts';
import { type GatewayFile, gatewayUrl, head, judge } from '../../../delivery/gateway.ts';
import { gatewayFilename } from '../../../delivery/gateway-filename.ts';
import type { Store } from '../../../store/store.ts';
import { isPublished } from '../../../store/visibility.ts';
import { messageOf } from '../../../util/errors.ts';
import { Check, type Finding } from './finding.ts';

const OBJECTS_TRIED_PER_BUCKET = 1000;

const gateways = new Check('gateway');

/** A picture that is published already, so that asking for it gives nothing away. */
export function findSample({ buckets, objects, catalog }: Store): GatewayFile | undefined {
  for (const bucket of buckets.list()) {
    for (const object of catalog.objects.page(bucket.name, '', OBJECTS_TRIED_PER_BUCKET)) {
      const contentType = object.description.headers['content-type'] ?? '';
      const filename = gatewayFilename(object.key, contentType);
      if (!filename || !isPublished(bucket, object) || !objects.isPinnedInPlain(object)) continue;
      return { cid: object.content.cid, size: object.content.size, filename, contentType };
    }
  }
  return undefined;
}

/** The gateways that browsers may be sent to. */
export function gatewaysInUse({ mode, gateway = [] }: Settings): string[] {
  return mode === 'proxy' ? [] : gateway;
}

export async function* checkGateways(settings: Settings, sample: GatewayFile | undefined): AsyncGenerator<Finding> {
  const bases = gatewaysInUse(settings);
  if (bases.length === 0) yield gateways.ok('None is in use, so pinbridge sends all bytes itself.');
  for (const [index, base] of bases.entries()) {
    yield await checkGateway(settings.gatewayCheckAddress?.[index] ?? base, settings, sample);
  }
}

async function checkGateway(base: string, settings: Settings, sample: GatewayFile | undefined): Promise<Finding> {
  if (!sample)
    return gateways.advice(`${base} was not tried: no picture is published yet.`, 'Upload one, and run this again.');
  try {
    if (judge(await head(gatewayUrl(base, sample)), sample)) return gateways.ok(`${base} serves ${sample.cid}.`);
  } catch (error) {
    return gateways.broken(
      `${base} cannot be used: ${messageOf(error)}.`,
      'Check GATEWAY, and that the gateway runs. If only browsers can reach it there, set GATEWAY_CHECK_ADDRESS.',
    );
  }
  // With the check on, such a picture is sent as bytes and nobody notices.
  return gateways[settings.gatewayCheck && settings.mode === 'auto' ? 'advice' : 'broken'](
    `${base} does not serve ${sample.cid} as pinbridge would.`,
    "Use your own node's gateway, or put the node on the IPFS network. docs/gateways.md shows both.",
  );
}
