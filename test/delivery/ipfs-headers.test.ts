import { expect, test } from 'vitest';
import { ipfsHeaders } from '../../src/delivery/ipfs-headers.ts';

test('names the CID in all three headers', () => {
  expect(ipfsHeaders('bafy')).toEqual({
    'x-ipfs-path': '/ipfs/bafy',
    'x-ipfs-roots': 'bafy',
    'x-amz-meta-cid': 'bafy',
  });
});

test.each(['mine', ''])("keeps a client's own cid metadata %j", (stored) => {
  expect(ipfsHeaders('bafy', stored)).toMatchObject({ 'x-ipfs-roots': 'bafy', 'x-amz-meta-cid': stored });
});
