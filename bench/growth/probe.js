// Preloaded into the server with --import. Each message is answered with its longest pause since the one before.
const TICK_MS = 2;

let last = performance.now();
let longest = 0;

function tick() {
  const now = performance.now();
  longest = Math.max(longest, now - last);
  last = now;
}

setInterval(tick, TICK_MS).unref();
process.on('message', () => {
  tick();
  process.send({ holdMs: longest, rssMiB: process.memoryUsage.rss() / 2 ** 20 });
  longest = 0;
});
process.on('disconnect', () => process.exit(1));
process.channel.unref();
