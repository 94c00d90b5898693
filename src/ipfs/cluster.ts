import { messageOf } from '../util/errors.ts';
import { NodeRefusalError, NodeUnavailableError } from './errors.ts';

/** Cluster itself waits some seconds for a peer that does not answer. */
const CALL_TIMEOUT_MS = 20_000;

/** What one peer says of one pin. */
export interface PeerPin {
  peer: string;
  /** `pinned`, `pinning`, `pin_error`, `cluster_error`, `remote` for a peer that is not meant to hold it, and others. */
  status: string;
  error: string;
}

interface StatusReply {
  cid: string;
  peer_map?: Record<string, { peername?: string; status: string; error: string }>;
}

/** The REST API of IPFS Cluster. Any peer speaks for all, so calls go to whichever one answers. */
export class Cluster {
  private readonly calls = new Set<AbortController>();
  private isClosed = false;

  constructor(
    private urls: readonly string[],
    private readonly authorization: string | undefined,
  ) {}

  /** The peer ids of the Kubo nodes behind the peers that answer. */
  async nodeIds(): Promise<string[]> {
    const peers = await this.call<{ ipfs?: { id?: string } }>('GET', '/peers');
    return peers.flatMap(({ ipfs }) => ipfs?.id || []);
  }

  /** Returns when the pin is recorded, which is before any peer holds it. */
  async add(root: string, parameters: Record<string, string>): Promise<void> {
    await this.call('POST', `/pins/${root}?${new URLSearchParams(parameters)}`);
  }

  /** Resolves to whether the cluster knew the pin. */
  async remove(root: string): Promise<boolean> {
    return (await this.call('DELETE', `/pins/${root}`)).length > 0;
  }

  async status(roots: string[]): Promise<Map<string, PeerPin[]>> {
    const replies = await this.call<StatusReply>('GET', `/pins?cids=${roots.join(',')}`);
    return new Map(
      replies.map(({ cid, peer_map: peers = {} }) => [
        cid,
        Object.entries(peers).map(([id, { peername, status, error }]) => ({ peer: peername || id, status, error })),
      ]),
    );
  }

  list(): Promise<{ cid: string; name: string }[]> {
    return this.call('GET', '/allocations');
  }

  /** Cuts the calls under way. */
  close(): void {
    this.isClosed = true;
    for (const call of this.calls) call.abort();
  }

  /** The JSON values of the reply. Removing what is not there gives none. */
  private async call<Reply>(method: string, path: string): Promise<Reply[]> {
    const { status, text } = await this.send(method, path);
    if (status === 404 && method === 'DELETE') return [];
    if (status === 401 || status === 403) {
      throw new NodeUnavailableError('IPFS Cluster does not let us in. Check the CLUSTER_CREDENTIALS settings');
    }
    if (status >= 300) throw new NodeRefusalError(`${method} ${path.split('?')[0]}`, text.trim().slice(0, 500));
    return text
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }

  private async send(method: string, path: string): Promise<{ status: number; text: string }> {
    const failures: string[] = [];
    for (const url of this.urls) {
      if (this.isClosed) break;
      const call = new AbortController();
      const timer = setTimeout(() => call.abort(new Error('no answer')), CALL_TIMEOUT_MS);
      this.calls.add(call);
      try {
        const response = await fetch(url + path, {
          method,
          headers: this.authorization ? { authorization: this.authorization } : {},
          redirect: 'error',
          signal: call.signal,
        });
        return { status: response.status, text: await response.text() };
      } catch (error) {
        failures.push(`${url}: ${messageOf((error instanceof Error && error.cause) || error)}`);
        this.urls = [...this.urls.filter((other) => other !== url), url];
      } finally {
        clearTimeout(timer);
        this.calls.delete(call);
      }
    }
    throw new NodeUnavailableError(`IPFS Cluster does not answer (${failures.sort().join('; ')})`);
  }
}
