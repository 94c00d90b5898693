import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import type { Settings } from '../../src/config/settings.ts';
import { canRunScript } from '../../src/delivery/browser-headers.ts';
import { ClientAddresses } from '../../src/delivery/client-address.ts';
import { GATEWAY_EXTENSIONS } from '../../src/delivery/gateway-filename.ts';
import {
  type RedirectObject,
  Redirector,
  type RedirectRequest,
  redirectCacheControl,
} from '../../src/delivery/redirect.ts';

type Change = Partial<RedirectRequest & RedirectObject & Pick<Settings, 'gateway'>>;

const clients = new ClientAddresses({ ipExtraction: 'ConnectInfo', trustedProxies: [], experimentalPrivateCidrs: [] });

function locate(mode: Settings['mode'], change: Change = {}) {
  return new Redirector(
    { mode, gateway: ['https://gateway.test'], gatewayCheck: false, gatewayCheckAddress: undefined, ...change },
    clients,
    pino({ enabled: false }),
  ).locate(
    { method: 'GET', signing: 'anonymous', peer: '8.8.8.8', headers: new Map(), ...change },
    { key: 'media/cat.jpg', pinnedCid: 'bafy', size: 1, contentType: 'image/jpeg', ...change },
  );
}

describe('locate', () => {
  test.each<[Change, string]>([
    [{}, 'cat.jpg'],
    [{ signing: 'presigned' }, 'cat.jpg'],
    [{ contentDisposition: 'Inline; filename="attachment.jpg"' }, 'cat.jpg'],
    [{ key: 'CAT.JPEG', contentType: 'Image/JPEG' }, 'CAT.JPEG'],
    [{ key: 'a.png/no-extension' }, 'no-extension.jpg'],
    [{ key: 'page.html' }, 'page.html.jpg'],
    [{ key: 'é &download=true#.jpg' }, '%C3%A9%20%26download%3Dtrue%23.jpg'],
  ])('auto redirects %o', async (change, filename) => {
    expect(await locate('auto', change)).toBe(`https://gateway.test/ipfs/bafy?filename=${filename}`);
  });

  test.each<Change>([
    { peer: '192.168.1.2' },
    { peer: undefined },
    { signing: 'header' },
    { headers: new Map([['if-match', '"md5"']]) },
    { contentEncoding: 'gzip' },
    { contentDisposition: 'attachment' },
    { contentDisposition: 'inlined' },
    { contentType: 'image/jpeg; charset=binary' },
    { contentType: 'binary/octet-stream' },
    { key: 'a.webm', contentType: 'video/webm' },
    { key: 'a.svg', contentType: 'image/svg+xml' },
    { key: 'a.html', contentType: 'text/html' },
  ])('only redirect mode redirects %o', async (change) => {
    expect(await locate('auto', change)).toBeUndefined();
    expect(await locate('redirect', change)).toMatch(/^https:\/\/gateway\.test\/ipfs\/bafy\?filename=\w+\.\w+$/);
  });

  test.each<Change>([{ gateway: undefined }, { pinnedCid: undefined }, { method: 'HEAD' }])(
    'no mode redirects %o',
    async (change) => {
      expect(await locate('auto', change)).toBeUndefined();
      expect(await locate('redirect', change)).toBeUndefined();
    },
  );

  test('proxy mode always sends bytes', async () => {
    expect(await locate('proxy')).toBeUndefined();
  });

  test('no type that needs a sandbox is left to the gateway', () => {
    expect([...GATEWAY_EXTENSIONS.keys()].filter(canRunScript)).toEqual([]);
  });
});

test.each([
  [undefined, 60],
  [1_000_000, 60],
  [11_999, 10],
  [500, 0],
])('a redirect for a URL that ends at %s is kept for %i s, by the client alone', (expiresAt, seconds) => {
  expect(redirectCacheControl(expiresAt, 1000)).toBe(`private, max-age=${seconds}`);
});
