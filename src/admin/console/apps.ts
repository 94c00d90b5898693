import { connectApp } from '../../apps/connect.ts';
import { RECIPES } from '../../apps/recipes.ts';
import type { Handlers } from './call.ts';

export const APP_CALLS: Handlers<'GET apps' | 'POST connect'> = {
  'GET apps': () => [...RECIPES].map(([id, { title, bucket }]) => ({ id, title, bucket })),

  'POST connect': ({ store, settings, input }) =>
    connectApp(store, settings, { app: input.text('app'), url: input.text('url'), bucket: input.text('bucket') }),
};
