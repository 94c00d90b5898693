import { hash } from 'node:crypto';
import { count, figure, get, list, median, put, row, table, timed, upload } from './measure.js';
import { BUCKET, FOLDERS, keyOf, seedRows } from './seed.js';

const PAGE = 1000;

/** The same requests to a small and a large store, which take turns so that the machine's moods hit both. */
export async function catalogSize({ startServer, scaled }) {
  const real = scaled(1000, 50);
  const sizes = [scaled(100_000, 3 * PAGE), scaled(1_000_000, 6 * PAGE)];
  const stores = [];
  for (const size of sizes) {
    const server = await startServer();
    await upload(server, 0, real);
    await server.stop();
    const seedMs = await timed(() => seedRows(server.env.DATA_DIR, size - real));
    console.error(`Seeded ${count(size - real)} objects in ${figure(seedMs / 1000)} s`);
    await server.start();
    stores.push({ server, seeded: size - real });
  }

  table(
    'Catalog size',
    `In each store ${count(real)} objects are real: uploaded over S3, pinned and mirrored. The rest are seeded: their ` +
      'rows are inserted into the catalog, with nothing on the node. So this shows the growth of pinbridge, not of Kubo. ' +
      'Times are medians in ms, one request at a time. The target is a ratio of at most 1.3, and a hold of at most 50.',
    ['', ...sizes.map(count), 'Ratio', ...sizes.map((size) => `Longest hold at ${count(size)}`)],
  );
  const probeAll = () => Promise.all(stores.map(({ server }) => server.probe()));
  const report = (name, [small, large], holds = ['', '']) =>
    row(name, figure(small), figure(large), figure(large / small), ...holds);

  async function compare(name, samples, work, prepare) {
    const times = stores.map(() => []);
    await probeAll();
    for (let sample = 0; sample < samples; sample++) {
      for (const [index, store] of stores.entries()) {
        await prepare?.(store.server);
        times[index].push(await timed(() => work(store.server, sample, store)));
      }
    }
    const holds = (await probeAll()).map(({ holdMs }) => figure(holdMs));
    report(name, times.map(median), holds);
    for (const { server } of stores) await server.drained();
  }

  async function compareMemory(name) {
    const rss = (await probeAll()).map(({ rssMiB }) => rssMiB);
    report(name, rss);
  }

  const seededKey = (sample, { seeded }) => keyOf('seeded', (sample * 7919) % seeded);
  const few = scaled(50, 5);
  const start = (server) => server.start();
  await compare('Start-up with the node (hold: loading modules)', scaled(5, 1), start, (server) => server.stop());
  await compareMemory('Memory after start-up, MiB');
  await compare('GET of a real object from the node', real, (server, n) => get(server, keyOf('real', n)));
  await compare('HEAD of a seeded object', real, (server, n, store) =>
    server.send('HEAD', `/${BUCKET}/${seededKey(n, store)}`),
  );
  await compare(`Listing page of ${count(PAGE)} keys`, few, (server, n) =>
    list(server, `start-after=files/${100 + n * 7}/`, PAGE),
  );
  await compare(`Listing page of ${count(FOLDERS)} folders`, few, (server) =>
    list(server, 'prefix=files/&delimiter=/', FOLDERS),
  );
  await compare('/healthz', real, (server) => server.health());
  await compare('/metrics', few, (server) => server.send('GET', '/metrics', { port: server.env.ADMIN_PORT }));
  await compare('PUT', real, (server, n) => put(server, keyOf('new', n)));
  await compare(
    'Reconciler: one upload pinned, mirrored and read back',
    few,
    (server) => server.drained(),
    (server) => put(server, keyOf('step', Math.floor(Math.random() * 2 ** 32))),
  );

  const reads = stores.map(() => []);
  await compare(`Batch delete of ${count(real)} real objects during reads`, 1, (server, _, store) =>
    deleteDuringReads(server, real, reads[stores.indexOf(store)]),
  );
  const slowest = reads.map((times) => Math.max(...times));
  report('Slowest GET during that delete', slowest);
  await compareMemory('Memory at the end, MiB');
}

async function deleteDuringReads(server, real, readTimes) {
  const objects = Array.from({ length: real }, (_, n) => `<Object><Key>${keyOf('real', n)}</Key></Object>`);
  const body = `<Delete>${objects.join('')}</Delete>`;
  const headers = { 'content-md5': hash('md5', body, 'base64') };
  let isDeleting = true;
  const deleting = server.send('POST', `/${BUCKET}?delete`, { body, headers }).finally(() => {
    isDeleting = false;
  });
  const read = async () => {
    while (isDeleting) readTimes.push(await timed(() => get(server, keyOf('new', 0))));
  };
  const [answer] = await Promise.all([deleting, read()]);
  if (answer.split('<Deleted>').length !== real + 1) throw new Error(`Not all were deleted: ${answer.slice(0, 500)}`);
}
