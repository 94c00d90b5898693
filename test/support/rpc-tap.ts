import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';

export type RpcTap = Awaited<ReturnType<typeof tapRpc>>;

/** Stands before a node's RPC port, records the calls, and can hold those of one command back. */
export async function tapRpc(kubo: { rpcUrl: string }) {
  const calls: URL[] = [];
  const holds = new Map<string, Promise<void>>();
  const server = createServer(async (incoming, outgoing) => {
    const url = new URL(incoming.url ?? '', kubo.rpcUrl);
    calls.push(url);
    await holds.get(url.pathname);
    const upstream = request(url, { method: 'POST', headers: incoming.headers }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode ?? 502)),
    );
    incoming.pipe(upstream.on('error', () => outgoing.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    rpcUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    argumentsOf: (command: string) =>
      calls.filter((url) => url.pathname === `/api/v0/${command}`).flatMap((url) => url.searchParams.getAll('arg')),
    /** Until the function that it returns is called. */
    hold(command: string) {
      let release = () => {};
      holds.set(`/api/v0/${command}`, new Promise((resolve) => (release = resolve)));
      return release;
    },
    close: () => server.close().closeAllConnections(),
  };
}
