import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { useBridge } from '../s3/harness.ts';
import { inRepository, run } from './support/programs.ts';

const ALIAS_HOST = 'files.mastodon.test';

const t = useBridge();

test("a replay of Mastodon's calls, through the Ruby SDK", async () => {
  await t.bridge.s3.send(new CreateBucketCommand({ Bucket: t.Bucket }));
  expect(await t.bridge.runCli(['bucket', 'set', t.Bucket, '--host', ALIAS_HOST])).toMatchObject({ code: 0 });

  const script = inRepository('test/programs/clients/mastodon.rb');
  expect(await run('ruby', [script, t.bridge.url, t.Bucket, ALIAS_HOST])).toMatch(/deletes a batch\n$/);
});
