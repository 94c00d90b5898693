import { createLogger } from '../../../config/logger.ts';
import type { Settings } from '../../../config/settings.ts';
import { NodeForbidsError } from '../../../ipfs/errors.ts';
import type { Kubo } from '../../../ipfs/kubo.ts';
import { ADVISED_VERSION, isOlder, NodeWatch } from '../../../reconciler/node-watch.ts';
import type { Store } from '../../../store/store.ts';
import { messageOf } from '../../../util/errors.ts';
import { Check, type Finding } from './finding.ts';

const NEEDED = `block/get block/rm block/stat dag/import files/cp files/flush files/rm files/stat pin/add pin/ls pin/rm
  pin/update resolve`.split(/\s+/);
/** Without these, only garbage collection and announcements are lost. */
const WANTED = ['provide/once', 'repo/gc', 'swarm/peers'];

const node = new Check('node');
const permissions = new Check('permissions');

export async function* checkNode(store: Store, kubo: Kubo, settings: Settings): AsyncGenerator<Finding> {
  try {
    const { version } = await new NodeWatch(kubo, store.catalog, await createLogger('silent')).confirm();
    yield isOlder(version, ADVISED_VERSION)
      ? node.advice(`In Kubo ${version}, garbage collection can freeze MFS.`, `Upgrade to ${ADVISED_VERSION} or later.`)
      : node.ok(`Kubo ${version} answers.`);
  } catch (error) {
    const fix = settings.rpcAddress
      ? 'Start Kubo, and check RPC_ADDRESS and the RPC_CREDENTIALS settings.'
      : 'The server starts its own node. Run it, and read its log if the node stays away.';
    yield node.broken(`The node cannot be used: ${messageOf(error)}.`, fix);
    return;
  }

  const forbidden: string[] = [];
  for (const command of [...NEEDED, ...WANTED]) if (await isForbidden(kubo, command)) forbidden.push(command);
  const verdict = forbidden.some((command) => NEEDED.includes(command)) ? 'broken' : 'advice';
  yield forbidden.length === 0
    ? permissions.ok('The node allows the calls that pinbridge makes.')
    : permissions[verdict](
        `The node forbids ${forbidden.join(', ')}.`,
        'Add each, after /api/v0/, to AllowedPaths in its API.Authorizations, and restart it.',
      );
}

/** Kubo checks the path before it reads the options, so one that it cannot read keeps the command from running. */
function isForbidden({ rpc }: Kubo, command: string): Promise<boolean> {
  return rpc.call(command, { offline: 'unreadable' }).then(
    () => false,
    (error) => error instanceof NodeForbidsError,
  );
}
