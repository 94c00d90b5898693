import type { Handlers } from './call.ts';

export const KEY_CALLS: Handlers<'GET keys' | 'POST key' | 'DELETE key'> = {
  'GET keys': ({ store: { keys } }) =>
    keys.list().map(({ name, accessKey, createdAt, createBuckets }) => ({
      name,
      accessKey,
      createdAt,
      grants: [
        ...keys.grantsOf(name).map(({ bucket, permission }) => `${bucket}: ${permission}`),
        ...(createBuckets ? ['may create buckets'] : []),
      ],
    })),

  async 'POST key'({ store, input }) {
    const { accessKey, secretKey } = await store.keys.create(input.text('name'), {
      buckets: [store.buckets.require(input.text('bucket')).name],
      permission: input.choice('level', ['read', 'write', 'owner']),
      createBuckets: false,
    });
    return { accessKey, secretKey };
  },

  async 'DELETE key'({ store, input }) {
    await store.keys.delete(input.text('name'));
    return {};
  },
};
