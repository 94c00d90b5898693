import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { IpExtraction } from '../../src/config/settings.ts';
import { ClientAddresses } from '../../src/delivery/client-address.ts';

function clients(ipExtraction: IpExtraction, experimentalPrivateCidrs: string[] = []) {
  return new ClientAddresses({ ipExtraction, trustedProxies: ['10.0.0.0/8', 'fe80::/10'], experimentalPrivateCidrs });
}

const from = (peer: string | undefined, headers: Record<string, string> = {}) => ({
  peer,
  headers: new Map(Object.entries(headers)),
});

describe('public and private', () => {
  test.each(['8.8.8.8', '172.32.0.1', '100.128.0.1', '::ffff:8.8.8.8', '::ffff:808:808', '2606:4700::1'])(
    '%s is public',
    (peer) => expect(clients('ConnectInfo').isPublic(from(peer))).toBe(true),
  );

  test.each([
    ...['0.1.2.3', '10.1.2.3', '100.64.0.1', '127.0.0.1', '169.254.1.1', '172.31.0.1', '192.0.0.8', '192.0.2.1'],
    ...['192.88.99.1', '192.168.0.1', '198.19.0.1', '198.51.100.1', '203.0.113.1', '224.0.0.1', '240.0.0.1'],
    ...['255.255.255.255', '::', '::1', '::ffff:10.0.0.1', '64:ff9b::808:808', '64:ff9b:1::1', '100::1', '2001::1'],
    ...['2001:100::1', '2001:db8::1', '2002::1', '3fff::1', '5f00::1', 'fd00::1', 'fe80::1%br-0.1', 'fec0::1'],
    ...['ff02::1', '::8.8.8.8', '', 'unknown', '134744072', '8.8.8', '0x8.8.8.8', undefined],
  ])('%s is private', (peer) => expect(clients('ConnectInfo').isPublic(from(peer))).toBe(false));

  test.each([
    ['8.8.8.0/24', '::ffff:8.8.8.8'],
    ['::ffff:8.8.8.0/120', '8.8.8.8'],
    ['2606:4700::/32', '2606:4700::1'],
  ])('the extra range %s makes %s private', (cidr, peer) => {
    expect(clients('ConnectInfo', [cidr]).isPublic(from(peer))).toBe(false);
    expect(clients('ConnectInfo', [cidr]).isPublic(from('8.8.9.8'))).toBe(true);
  });
});

describe('headers', () => {
  test.each<[IpExtraction, string, string, string | undefined]>([
    ['CfConnectingIp', 'cf-connecting-ip', '8.8.8.8', '8.8.8.8'],
    ['FlyClientIp', 'fly-client-ip', '2606:4700:0::1', '2606:4700::1'],
    ['TrueClientIp', 'true-client-ip', '::ffff:8.8.8.8', '8.8.8.8'],
    ['XEnvoyExternalAddress', 'x-envoy-external-address', '8.8.8.8', '8.8.8.8'],
    ['XRealIp', 'x-real-ip', '1.1.1.1, 8.8.8.8', '8.8.8.8'],
    ['CloudFrontViewerAddress', 'cloudfront-viewer-address', '8.8.8.8:46532', '8.8.8.8'],
    ['CloudFrontViewerAddress', 'cloudfront-viewer-address', '2606:4700::1:443', '2606:4700::1'],
    ['RightmostXForwardedFor', 'x-forwarded-for', '1.1.1.1,8.8.8.8:80', '8.8.8.8'],
    ['RightmostXForwardedFor', 'x-forwarded-for', '1.1.1.1, [2606:4700::1]:80', '2606:4700::1'],
    ['RightmostXForwardedFor', 'x-forwarded-for', '8.8.8.8, unknown', undefined],
    ['RightmostForwarded', 'forwarded', 'for=1.1.1.1, proto=https;For=8.8.8.8;by=10.0.0.1', '8.8.8.8'],
    ['RightmostForwarded', 'forwarded', 'for="[2606:4700::1]:_port"', '2606:4700::1'],
    ['RightmostForwarded', 'forwarded', 'host="a;for=1.1.1.1";for=8.8.8.8', '8.8.8.8'],
    ['RightmostForwarded', 'forwarded', 'for=8.8.8.8, proto=https', undefined],
    ['RightmostForwarded', 'forwarded', 'for=_hidden', undefined],
  ])('%s reads %s: %s, from a trusted proxy only', (source, header, value, expected) => {
    expect(clients(source).addressOf(from('::ffff:10.0.0.1', { [header]: value }))).toBe(expected);
    expect(clients(source).addressOf(from('9.9.9.9', { [header]: value }))).toBe('9.9.9.9');
    expect(clients('ConnectInfo').addressOf(from('10.0.0.1', { [header]: value }))).toBe('10.0.0.1');
  });

  test('a proxy that names nobody, or names them in another header, gets bytes', () => {
    expect(clients('XRealIp').isPublic(from('10.0.0.1', { 'x-forwarded-for': '8.8.8.8' }))).toBe(false);
  });

  test('tells trusted proxies from other peers', () => {
    const peers = ['10.0.0.1', 'fe80::1%eth0', '127.0.0.1', undefined];
    expect(peers.map((peer) => clients('ConnectInfo').isTrustedProxy(peer))).toEqual([true, true, false, false]);
  });

  test('nothing that a client writes before the last element matters, and no value throws', () => {
    const text = fc.oneof(fc.string(), fc.ipV6(), fc.ipV4Extended());
    const reader = clients('RightmostXForwardedFor');
    const read = (value: string) => reader.addressOf(from('10.0.0.1', { 'x-forwarded-for': value }));
    fc.assert(
      fc.property(text, (value) => {
        expect(() => read(value)).not.toThrow();
        expect(read(`${value}, 8.8.8.8`)).toBe('8.8.8.8');
      }),
      { seed: 1, numRuns: 2000 },
    );
  });
});
