import type { BucketSettings } from '../../catalog/model.ts';
import { type ErrorCode, S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { readXml } from '../request.ts';
import { emptyResponse, NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { corsRuleElement, parseCorsRules } from '../wire/cors-rules.ts';
import { lifecycleRuleElement, parseLifecycleRules } from '../wire/lifecycle-rules.ts';
import { MAX_BUCKET_TAGS, parseTagging } from '../wire/tags.ts';
import type { XmlElement } from '../xml/parse.ts';
import type { Xml } from '../xml/write.ts';
import { settingOperations } from './bucket-setting.ts';
import { tagSetElements } from './tagging.ts';

/** A setting of a bucket that is put, read and deleted whole, as one XML document. */
interface Document<Name extends keyof BucketSettings> {
  readonly setting: Name;
  readonly subresource: string;
  readonly name: string;
  /** What follows `s3:Get` and `s3:Put` in a policy. */
  readonly action: string;
  readonly root: string;
  readonly missing: readonly [code: ErrorCode, message: string];
  /** The answer to a PUT. */
  readonly stored: S3Response;
  parse(root: XmlElement): BucketSettings[Name];
  write(value: NonNullable<BucketSettings[Name]>): Xml[];
}

export const BUCKET_RULE_OPERATIONS: readonly Operation[] = [
  ...operationsOn({
    setting: 'cors',
    subresource: 'cors',
    name: 'BucketCors',
    action: 'BucketCORS',
    root: 'CORSConfiguration',
    missing: ['NoSuchCORSConfiguration', 'The CORS configuration does not exist'],
    stored: emptyResponse(),
    parse: parseCorsRules,
    write: (rules) => rules.map(corsRuleElement),
  }),
  ...operationsOn({
    setting: 'lifecycle',
    subresource: 'lifecycle',
    name: 'BucketLifecycle',
    action: 'LifecycleConfiguration',
    root: 'LifecycleConfiguration',
    missing: ['NoSuchLifecycleConfiguration', 'The lifecycle configuration does not exist'],
    stored: emptyResponse(),
    parse: parseLifecycleRules,
    write: (rules) => rules.map(lifecycleRuleElement),
  }),
  ...operationsOn({
    setting: 'tags',
    subresource: 'tagging',
    name: 'BucketTagging',
    action: 'BucketTagging',
    root: 'Tagging',
    missing: ['NoSuchTagSet', 'The TagSet does not exist'],
    stored: NO_CONTENT,
    parse: (root) => parseTagging(root, MAX_BUCKET_TAGS),
    write: tagSetElements,
  }),
];

function operationsOn<Name extends keyof BucketSettings>(document: Document<Name>): Operation[] {
  const { name, setting, subresource, action, root } = document;
  return settingOperations({
    name,
    subresource,
    actions: [`s3:Get${action}`, `s3:Put${action}`],
    get({ bucket }): S3Response {
      const value = bucket.settings[setting];
      if (value) return xmlResponse(root, document.write(value));
      throw new S3Error(...document.missing, { fields: { BucketName: bucket.name } });
    },
    async put(request, { store }): Promise<S3Response> {
      const value = document.parse(await readXml(request, root));
      await store.buckets.configure(request.bucket.name, () => ({ [setting]: value }));
      return document.stored;
    },
    deleted: { [setting]: undefined },
  });
}
