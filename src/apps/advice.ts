import type { Bucket } from '../catalog/model.ts';
import type { Settings } from '../config/settings.ts';
import { type Recipe, usesTls } from './recipe.ts';

const LOCAL_HOST = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

/** What IPFS will see of this bucket as it is now, and how to change that. */
export function privacyOf(recipe: Recipe, { name, settings: switches }: Bucket, settings: Settings): string[] {
  if (!switches.publish) {
    return [
      'Nothing becomes public on IPFS: this bucket seals everything, so the node holds only encrypted copies.',
      'Keep a copy of sealing.key from the data folder. Without it they cannot be read.',
    ];
  }
  return [
    `Published on IPFS, unencrypted: ${recipe.published}.`,
    reachOf(settings),
    `To seal everything instead: pinbridge bucket set ${name} --publish false. ${recipe.title} works the same, but ` +
      'pinbridge then sends every byte itself. To seal a part, use --seal-prefix.',
  ];
}

function reachOf({ rpcAddress, ipfsNetwork }: Settings): string {
  const reach = 'anyone can find and keep these files and their names, and deleting does not recall their copies.';
  if (rpcAddress !== undefined) return `If your node is on the IPFS network, ${reach}`;
  if (ipfsNetwork === 'public') return `The node is on the IPFS network, so ${reach}`;
  return `The node is offline, so other nodes get nothing yet. With IPFS_NETWORK=public, ${reach}`;
}

export function addressWarnings({ title, ownPort, sendsBrowsersHere }: Recipe, url: URL, port: number): string[] {
  const warnings: string[] = [];
  const isLocal = LOCAL_HOST.test(url.hostname);
  if (ownPort === port || (isLocal && ownPort === Number(url.port))) {
    warnings.push(
      `${title} listens on port ${ownPort}, as pinbridge does by default. If they share a machine's ports, give ` +
        'pinbridge another, such as PORT=9000, and connect again.',
    );
  }
  if (sendsBrowsersHere && (isLocal || !usesTls(url))) {
    warnings.push(
      `Visitors' browsers will fetch media from ${url.origin}, ` +
        (isLocal ? 'which only this machine can reach. ' : 'which an https site may not load from. ') +
        'For a real site, connect again with the https address of your proxy (--url).',
    );
  }
  return warnings;
}

/** Where a bucket that was there before is not as the recipe would have made it. */
export function bucketWarnings({ title, switches: wanted }: Recipe, { name, settings: actual }: Bucket): string[] {
  const differences: [applies: boolean | undefined, problem: string, flags: string][] = [
    [
      wanted.anonymousRead && !actual.anonymousRead,
      `is not open to anonymous reads, which ${title}'s visitors may need`,
      '--anonymous-read true',
    ],
    [
      !wanted.anonymousRead && actual.anonymousRead,
      `lets anyone read, which ${title} does not need`,
      '--anonymous-read false',
    ],
    [wanted.publish === false && actual.publish, `publishes, which is not advised for ${title}`, '--publish false'],
    [wanted.redirect === false && actual.redirect, `redirects, and ${title} must never be`, '--redirect false'],
    ...(wanted.sealPrefixes ?? []).map((prefix): [boolean, string, string] => [
      actual.publish && !actual.sealPrefixes.some((sealed) => prefix.startsWith(sealed)),
      `does not seal ${prefix}`,
      `--seal-prefix ${prefix}`,
    ]),
  ];
  return differences
    .filter(([applies]) => applies)
    .map(
      ([, problem, flags]) => `The bucket ${name} ${problem}. To change that: pinbridge bucket set ${name} ${flags}`,
    );
}
