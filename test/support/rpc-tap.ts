import { startRpcProxy } from './rpc-proxy.ts';

export type RpcTap = Awaited<ReturnType<typeof tapRpc>>;

/** A proxy that spoils nothing: it records the calls, and can hold those of one command back. */
export async function tapRpc(kubo: { rpcUrl: string }) {
  const calls: { command: string; args: string[] }[] = [];
  const holds = new Map<string, Promise<undefined>>();
  const proxy = await startRpcProxy(kubo.rpcUrl);
  proxy.choose = (command, _body, query) => {
    calls.push({ command, args: query.getAll('arg') });
    return holds.get(command);
  };
  return {
    rpcUrl: proxy.rpcUrl,
    argumentsOf: (command: string) => calls.filter((call) => call.command === command).flatMap(({ args }) => args),
    /** Until the function that it returns is called. */
    hold(command: string) {
      let release = () => {};
      holds.set(command, new Promise((resolve) => (release = () => resolve(undefined))));
      return release;
    },
    close: proxy.close,
  };
}
