import type { Bucket } from '../../catalog/model.ts';
import { S3Error } from '../errors.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import { textOf, type XmlElement } from '../xml/parse.ts';
import { escapeText } from '../xml/write.ts';

/** What clients assume when told none. A signature for any region is accepted, whatever the bucket's. */
const DEFAULT_REGION = 'us-east-1';

/** Any name will do that a client can put in a header and in its signature's scope. */
const LOCATION = /^[\w.:-]{1,64}$/;

/** The location that a CreateBucketConfiguration names, unless that is the default. */
export function parseLocation(configuration: XmlElement): string | undefined {
  const location = textOf(configuration, 'LocationConstraint')?.trim();
  if (!location || location === DEFAULT_REGION) return undefined;
  if (LOCATION.test(location)) return location;
  throw new S3Error('InvalidLocationConstraint', 'The location must be the name of a region, such as eu-west-1.', {
    fields: { LocationConstraint: location },
  });
}

export function locationResponse({ settings }: Bucket): S3Response {
  return xmlResponse('LocationConstraint', [escapeText(settings.location ?? '')]);
}

/** `EU` is the one location that is not also the name of its region. */
export function regionOf({ settings: { location = DEFAULT_REGION } }: Bucket): string {
  return location === 'EU' ? 'eu-west-1' : location;
}
