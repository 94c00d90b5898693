import { S3Error } from '../errors.ts';
import type { Fields } from '../request.ts';

/** To ignore one of these would let a client believe in a protection or a behaviour that it does not have. */
const UNSUPPORTED: readonly (readonly [header: RegExp, feature: string])[] = [
  [/^x-amz-(?:copy-source-)?server-side-encryption-customer-/, 'encryption with customer keys'],
  [/^x-amz-server-side-encryption-(?:aws-kms-key-id|context|bucket-key-enabled)$/, 'encryption with KMS keys'],
  [/^x-amz-(?:bucket-)?object-lock-/, 'object lock'],
  [/^x-amz-website-redirect-location$/, 'website redirects'],
  [/^x-amz-write-offset-bytes$/, 'appending to an object'],
  [/^x-amz-mfa$/, 'MFA delete'],
];

const ANY_UNSUPPORTED = new RegExp(UNSUPPORTED.map(([header]) => header.source).join('|'));

/** Some clients send a feature's header to say that they do not want it. */
const SWITCHED_OFF = /^(?:false|off)$/i;
const SWITCH = /-enabled$|-legal-hold$/;

export function refuseUnsupportedHeaders(headers: Fields): void {
  for (const [name, value] of headers) {
    if (value === '' || !ANY_UNSUPPORTED.test(name)) continue;
    const feature = UNSUPPORTED.find(([header]) => header.test(name))?.[1];
    if (feature === undefined || (SWITCH.test(name) && SWITCHED_OFF.test(value))) continue;
    throw new S3Error('NotImplemented', `This server does not implement ${feature}. Leave out the header ${name}.`, {
      fields: { Header: name },
    });
  }
}
