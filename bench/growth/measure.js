import { BUCKET, keyOf } from './seed.js';

const UPLOADS_AT_ONCE = 32;

export const count = (number) => number.toLocaleString('en');
export const figure = (number) => number.toFixed(number < 100 ? 2 : 0);
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
export const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function table(title, text, columns) {
  console.log(`\n## ${title}\n\n${text}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** An object's body is its key, so that all differ. */
export const put = (server, key) => server.send('PUT', `/${BUCKET}/${key}`, { body: key });

export async function get(server, key) {
  if ((await server.send('GET', `/${BUCKET}/${key}`)) !== key) throw new Error(`${key} has the wrong bytes`);
}

export async function list(server, query, expected) {
  const page = await server.send('GET', `/${BUCKET}?list-type=2&max-keys=${expected}&${query}`);
  if (!page.includes(`<KeyCount>${expected}<`)) throw new Error(`The page for ${query} is not full`);
}

/** Uploads the real objects from `from` up to `to`, and waits until only the node has them. */
export async function upload(server, from, to) {
  let next = from;
  const uploader = async () => {
    while (next < to) await put(server, keyOf('real', next++));
  };
  await Promise.all(Array.from({ length: UPLOADS_AT_ONCE }, uploader));
  await server.drained({ every: 100 });
}
