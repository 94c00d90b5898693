import { Agent, get, type RequestOptions } from 'node:http';
import { urlToHttpOptions } from 'node:url';
import type { CID } from 'multiformats/cid';
import { noteBuffers } from '../util/buffers.ts';
import { endOfTurn } from '../util/turn.ts';
import { MAX_BLOCK_SIZE, matches } from './block.ts';

/** Far more than it needs. A node that is slower than this is left to the RPC client, which knows what to say. */
const SILENCE_MS = 1000;

/** The gateway of our own node, which serves blocks faster than its RPC API does with its 4 KiB chunks. */
export class OwnGateway {
  private readonly agent = new Agent({ keepAlive: true });
  private readonly address: Pick<RequestOptions, 'hostname' | 'port'>;

  constructor(url: string) {
    const { hostname, port } = urlToHttpOptions(new URL(url));
    this.address = { hostname, port };
  }

  /** The checked block, or nothing if anything at all is wrong. */
  async tryBlock(cid: CID): Promise<Buffer | undefined> {
    const bytes = await this.fetch(`/ipfs/${cid}?format=raw`);
    // Blocks that arrived together are then checked and sent together.
    await endOfTurn();
    return bytes && matches(cid, bytes) ? bytes : undefined;
  }

  close(): void {
    this.agent.destroy();
  }

  private fetch(path: string): Promise<Buffer | undefined> {
    return new Promise((resolve) => {
      const request = get({ path, agent: this.agent, timeout: SILENCE_MS, ...this.address }, (response) => {
        const size = Number(response.headers['content-length']);
        if (response.statusCode !== 200 || !(size <= MAX_BLOCK_SIZE)) return void request.destroy();
        noteBuffers(size);
        const bytes = Buffer.allocUnsafeSlow(size);
        let filled = 0;
        response.on('data', (chunk: Buffer) => {
          filled += chunk.copy(bytes, filled);
        });
        response.on('end', () => resolve(bytes));
      });
      request.on('timeout', () => request.destroy());
      request.on('error', () => {}).on('close', () => resolve(undefined));
    });
  }
}
