import { count, figure, list, median, put, row, table, timed, upload } from './measure.js';
import { seedCopies } from './seed.js';

const MIRROR_BUDGET_MS = 60_000;
const SAMPLES = 21;

export async function oneFolder({ startServer, scaled }) {
  const size = scaled(100_000, 1000);
  const server = await startServer();
  await upload(server, 0, 1);
  await server.stop();
  const keys = Array.from({ length: size }, (_, index) => `flat/${index}.jpg`);
  await seedCopies(server.env.DATA_DIR, keys);
  await server.start();

  table(
    `${count(size)} keys in one folder`,
    'The keys are written through the catalog and share one real content. The server mirrors them to the node, ' +
      `and is given ${MIRROR_BUDGET_MS / 1000} s for that before the requests are timed.`,
    ['', 'ms', 'Longest hold'],
  );
  const report = async (name, ms) => row(name, figure(ms), figure((await server.probe()).holdMs));
  const left = async () => (await server.health()).backlog.mirror;

  await server.probe();
  const patience = { timeout: MIRROR_BUDGET_MS, every: 100 };
  const mirrorMs = await timed(() => server.until(async () => (await left()) === 0, patience));
  await report(`Mirroring, until ${count(await left())} keys are left`, mirrorMs);

  const requests = {
    'Listing page of 1,000 keys with a delimiter': () => list(server, 'prefix=flat/&delimiter=/', 1000),
    'Listing of the parent folder': () => list(server, 'delimiter=/', 2),
    'PUT into the folder': (sample) => put(server, `flat/new-${sample}.jpg`),
  };
  for (const [name, work] of Object.entries(requests)) {
    const times = [];
    for (let sample = 0; sample < SAMPLES; sample++) times.push(await timed(() => work(sample)));
    await report(name, median(times));
  }
}
