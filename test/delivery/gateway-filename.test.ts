import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ClientAddresses } from '../../src/delivery/client-address.ts';
import { GATEWAY_EXTENSIONS } from '../../src/delivery/gateway-filename.ts';
import { Redirector } from '../../src/delivery/redirect.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { tempDir } from '../support/temp.ts';

/** Sniffing would call this HTML, so a right type can only have come from the file name. */
const BODY = '<html><script></script></html>';

let kubo: Kubo;
let pinnedCid: string;

beforeAll(async () => {
  kubo = await startKubo();
  const path = join(tempDir('gateway'), 'body');
  await writeFile(path, BODY);
  pinnedCid = await kubo.cli('add', '--quieter', '--cid-version=1', path);
});
afterAll(() => kubo.stop());

async function follow(key: string, contentType: string, headers: Record<string, string> = {}) {
  const clients = new ClientAddresses({
    ipExtraction: 'ConnectInfo',
    trustedProxies: [],
    experimentalPrivateCidrs: [],
  });
  const location = await new Redirector(
    { mode: 'auto', gateway: [kubo.gatewayUrl], gatewayCheck: false, gatewayCheckAddress: undefined },
    clients,
    pino({ enabled: false }),
  ).locate(
    { method: 'GET', signing: 'anonymous', peer: '8.8.8.8', headers: new Map() },
    { key, pinnedCid, size: 0, contentType },
  );
  const response = await fetch(String(location), { headers, redirect: 'error' });
  return {
    type: response.headers.get('content-type'),
    disposition: response.headers.get('content-disposition')?.split(';')[0],
    body: await response.text(),
  };
}

test.each([...GATEWAY_EXTENSIONS])(
  'a real gateway serves %s as such, whole and after a seek',
  async (type, endings) => {
    const keys = [
      'bare',
      'folder/',
      'page.html',
      'é "%2F+;&download=true#\n',
      ...endings.map((ending) => `a/b${ending}`),
    ];
    for (const key of [...keys, ...keys.map((name) => name.toUpperCase())]) {
      expect(await follow(key, type)).toEqual({ type, disposition: 'inline', body: BODY });
      expect(await follow(key, type, { range: 'bytes=6-' })).toMatchObject({ type, body: BODY.slice(6) });
    }
  },
);
