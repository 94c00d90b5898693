import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from './listen.ts';

export const RPC_FAULTS = [
  'cut-request',
  'cut-reply',
  'half-reply',
  'stall',
  'refuse',
  'bad-gateway',
  'error-in-trailer',
  'trailer-dropped',
  'late',
] as const;

export type RpcFault = (typeof RPC_FAULTS)[number];
export type RpcProxy = Awaited<ReturnType<typeof startRpcProxy>>;

const DELAY_MS = 1200;
const FAILURE = 'a fault made by the test';

/** These have no output that a failure could follow, so Kubo always gives theirs as a status. */
const FAILS_BY_STATUS = ['files/cp'];

/** Stands between the bridge and a real Kubo, and spoils the calls for which `choose` names a fault. */
export async function startRpcProxy(rpcUrl: string) {
  const proxy = {
    rpcUrl: '',
    choose: (
      _command: string,
      _body: Buffer,
      _query: URLSearchParams,
    ): RpcFault | undefined | Promise<RpcFault | undefined> => undefined,
    spoiled: 0,
    /** Calls that are on their way to the node or back, late ones included. */
    underWay: 0,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };

  async function forward({ url, headers }: IncomingMessage, body: Buffer) {
    const type = headers['content-type'];
    const outgoing = request(`${rpcUrl}${url}`, { method: 'POST', headers: type ? { 'content-type': type } : {} });
    const [reply] = (await once(outgoing.on('error', () => {}).end(body), 'response')) as [IncomingMessage];
    const bytes = Buffer.concat(await reply.toArray());
    return { status: reply.statusCode ?? 502, bytes, lateError: reply.trailers['x-stream-error'] };
  }

  async function serve(incoming: IncomingMessage, response: ServerResponse) {
    const { pathname, searchParams } = new URL(incoming.url ?? '', rpcUrl);
    const command = pathname.replace('/api/v0/', '');
    const body = Buffer.concat(await incoming.toArray());
    const fault = await proxy.choose(command, body, searchParams);
    if (fault) proxy.spoiled++;
    const answer = (status: number, bytes: Buffer | string, lateError?: string) => {
      response.writeHead(status, { trailer: 'X-Stream-Error' }).write(bytes);
      if (lateError) response.addTrailers({ 'X-Stream-Error': lateError });
      response.end();
    };
    const refuse = () => answer(500, JSON.stringify({ Message: FAILURE, Code: 0, Type: 'error' }));

    switch (fault) {
      case 'cut-request':
        return response.destroy();
      case 'refuse':
        return refuse();
      case 'bad-gateway':
        return answer(502, 'Bad Gateway');
      case 'error-in-trailer':
        return answer(200, '', FAILURE);
      case 'trailer-dropped':
        if (FAILS_BY_STATUS.includes(command)) return refuse();
        return answer(200, command === 'files/rm' ? `${JSON.stringify(FAILURE)}\n` : '');
      case 'late':
        response.destroy();
        if (!command.startsWith('pin/')) return;
        await sleep(DELAY_MS);
        break;
      case 'stall':
        await sleep(DELAY_MS);
        if (response.destroyed) return;
    }
    const { status, bytes, lateError } = await forward(incoming, body);
    if (fault === 'cut-reply' || fault === 'late') return response.destroy();
    if (fault !== 'half-reply') return answer(status, bytes, lateError);
    return response.writeHead(status).write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
  }

  const server = createServer(async (incoming, response) => {
    proxy.underWay++;
    await serve(incoming, response).catch(() => response.destroy());
    proxy.underWay--;
  });
  proxy.rpcUrl = await listen(server);
  return proxy;
}
