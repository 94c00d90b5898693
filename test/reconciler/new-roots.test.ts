import { truncateSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { GROUP_SIZE } from '../../src/reconciler/groups.ts';
import { startKubo } from '../support/kubo.ts';
import { blockFile } from '../support/node-state.ts';
import { startRpcProxy } from '../support/rpc-proxy.ts';
import { startService } from '../support/service.ts';
import { until } from '../support/wait.ts';

test('an emptied root is replaced although the node keeps failing to show another', async () => {
  const kubo = await startKubo();
  const proxy = await startRpcProxy(kubo.rpcUrl);
  // Long enough that the read-back does not find the damage in the watch's place.
  const service = await startService(proxy, { SPOOL_RETENTION: '64s' });
  onTestFinished(async () => {
    await service.stop();
    proxy.close();
    await kubo.stop();
  });
  const { groups } = service.catalog;
  await Promise.all(Array.from({ length: GROUP_SIZE + 1 }, (_, number) => service.put(`${number}`, `${number}`)));
  await service.pinned();
  await until(() => groups.dueLooseRoots(1).length === 0);

  const [first, second] = groups.dueForLook(Number.MAX_SAFE_INTEGER, 2);
  proxy.choose = (_command, _body, query) => (query.get('arg') === first.root ? 'refuse' : undefined);
  truncateSync(blockFile(kubo, second.root));
  await service.catalog.write(() => {
    for (const [order, { id }] of [first, second].entries()) groups.lookAt(id, order);
  });
  await until(() => groups.find(second.id)?.root !== second.root, { timeout: 50_000 });
  expect(service.logs()).toContain(`"group":"${first.id}","msg":"Could not look at`);
});
