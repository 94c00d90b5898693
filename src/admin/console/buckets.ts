import type { Bucket } from '../../catalog/model.ts';
import { checkSealPrefixes } from '../../store/buckets.ts';
import { ROOT_OWNER } from '../../store/keys.ts';
import type { Store } from '../../store/store.ts';
import type { Handlers } from './call.ts';
import type { BucketView, Switches } from './protocol.ts';

const FLAGS = ['anonymousRead', 'publish', 'mirror', 'redirect'] as const;

export const BUCKET_CALLS: Handlers<'GET buckets' | 'GET bucket' | 'POST bucket' | 'POST switches'> = {
  'GET buckets': ({ store }) => store.buckets.list().map((bucket) => viewOf(store, bucket)),

  'GET bucket': ({ store, input }) => viewOf(store, store.buckets.require(input.text('bucket'))),

  async 'POST bucket'({ store, input }) {
    await store.buckets.create(input.text('bucket'), ROOT_OWNER, { publish: input.flag('publish') });
    return {};
  },

  async 'POST switches'({ store, input }) {
    const change: Partial<Switches> = input.has('sealPrefixes') ? { sealPrefixes: input.texts('sealPrefixes') } : {};
    checkSealPrefixes(change.sealPrefixes ?? []);
    for (const name of FLAGS) if (input.has(name)) change[name] = input.flag(name);
    return viewOf(store, await store.buckets.configure(input.text('bucket'), () => change));
  },
};

function viewOf(store: Store, { name, settings }: Bucket): BucketView {
  const { published, sealed } = store.buckets.usage(name);
  const { anonymousRead, publish, mirror, redirect, sealPrefixes } = settings;
  return {
    name,
    objects: published.objects + sealed.objects,
    bytes: published.bytes + sealed.bytes,
    switches: { anonymousRead, publish, mirror, redirect, sealPrefixes },
  };
}
