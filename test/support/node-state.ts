import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { base32upper } from 'multiformats/bases/base32';
import { CID } from 'multiformats/cid';
import type { Kubo } from './kubo.ts';

/** The recursive pins whose name starts with `prefix`, as CID to name. */
export async function pinsNamed(kubo: Kubo, prefix: string) {
  const { Keys = {} } = await kubo.rpc('pin/ls', { type: 'recursive', names: true });
  const pins = Object.entries<{ Name?: string }>(Keys).map(([cid, { Name = '' }]) => [cid, Name] as const);
  return new Map(pins.filter(([, name]) => name.startsWith(prefix)));
}

export async function isPinned(kubo: Kubo, cid: string) {
  const reply = await kubo.request('pin/ls', { arg: cid });
  return reply.ok && (await reply.text()).includes(cid);
}

export async function hasBlock(kubo: Kubo, cid: string) {
  const reply = await kubo.request('block/stat', { arg: cid, offline: true });
  await reply.arrayBuffer();
  return reply.ok;
}

/** Where flatfs keeps a block. */
export function blockFile({ repo }: Pick<Kubo, 'repo'>, cid: string) {
  const name = base32upper.baseEncode(CID.parse(cid).multihash.bytes);
  return join(repo, 'blocks', name.slice(-3, -1), `${name}.data`);
}

export function anyBlockHolds({ repo }: Pick<Kubo, 'repo'>, needle: Buffer | string) {
  const blocks = join(repo, 'blocks');
  return readdirSync(blocks, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.data'))
    .some((name) => readFileSync(join(blocks, name)).includes(needle));
}

/** Every file below an MFS folder as path to CID, and every empty folder as its path with a slash. */
export async function mfsTree(kubo: Kubo, folder: string, below = ''): Promise<Record<string, string>> {
  const reply = await kubo.request('files/ls', { arg: `${folder}/${below}`, long: true });
  const { Entries, Message } = (await reply.json()) as {
    Entries?: { Name: string; Type: number; Hash: string }[];
    Message?: string;
  };
  if (Message?.includes('does not exist')) return {};
  if (Message) throw new Error(Message);
  if (!Entries) return { [below]: 'empty' };
  const tree = {};
  for (const { Name, Type, Hash } of Entries) {
    Object.assign(tree, Type === 1 ? await mfsTree(kubo, folder, `${below}${Name}/`) : { [below + Name]: Hash });
  }
  return tree;
}
