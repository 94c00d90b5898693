import { count, figure, row, table, timed, upload } from './measure.js';

export async function maintenance({ startServer, scaled }) {
  const sizes = [1, scaled(3000, 50), scaled(15_000, 250)];
  const server = await startServer();
  const commands = {
    fsck: () => server.command('fsck'),
    'fsck --deep': () => server.command('fsck', '--deep'),
    'backup to an empty folder': (size) => server.command('backup', `${server.env.DATA_DIR}-backup-${size}`),
  };
  const results = Object.entries(commands).map(([name, run]) => ({ name, run, times: [] }));
  for (const [index, size] of sizes.entries()) {
    await upload(server, sizes[index - 1] ?? 0, size);
    for (const { run, times } of results) times.push(await timed(() => run(size)));
  }

  table(
    'fsck and backup',
    'Every object is real, distinct and only on the node. Each command runs once beside the server, and its time is ' +
      'in ms. The ratio is of the time per object at the two larger sizes, less the time at 1. Linear is 1.',
    ['', ...sizes.map(count), 'Ratio'],
  );
  for (const { name, times } of results) {
    const perObject = (index) => (times[index] - times[0]) / (sizes[index] - sizes[0]);
    row(name, ...times.map(figure), figure(perObject(2) / perObject(1)));
  }
}
