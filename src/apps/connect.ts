import type { ApplicationKey } from '../catalog/model.ts';
import { CID_PLACEHOLDER } from '../config/kinds.ts';
import type { Settings } from '../config/settings.ts';
import { ROOT_OWNER } from '../store/keys.ts';
import type { Store } from '../store/store.ts';
import { OperatorError } from '../util/errors.ts';
import { addressWarnings, bucketWarnings, privacyOf } from './advice.ts';
import type { Recipe } from './recipe.ts';
import { RECIPES } from './recipes.ts';

const MAX_KEY_NAME = 64;

export interface ConnectRequest {
  app: string;
  url?: string | undefined;
  bucket?: string | undefined;
  /** For a new bucket, in place of the recipe's choice. */
  publish?: boolean | undefined;
}

export interface Connection {
  app: string;
  url: string;
  bucket: string;
  keyName: string;
  accessKey: string;
  secretKey: string;
  created: { bucket: boolean; key: boolean };
  summary: string;
  where: string;
  /** The application's own settings, ready to paste. */
  settings: string;
  privacy: string[];
  notes: string[];
  warnings: string[];
}

/** Makes an application's bucket and key where they are missing. What exists is never changed, only remarked on. */
export async function connectApp(store: Store, settings: Settings, request: ConnectRequest): Promise<Connection> {
  const { app, publish } = request;
  const recipe = recipeFor(app);
  const url = parseEndpoint(request.url ?? `http://localhost:${settings.port}`);
  const name = request.bucket ?? recipe.bucket;
  const keyName = name === recipe.bucket ? app : `${app}.${name}`.slice(0, MAX_KEY_NAME);

  const oldBucket = store.buckets.find(name);
  const oldKey = store.keys.find(keyName);
  if (oldKey) checkCanWrite(store, oldKey, name);
  if (oldBucket && publish !== undefined && publish !== oldBucket.settings.publish) {
    throw new OperatorError(
      `The bucket ${name} exists already, and connect does not change it. ` +
        `Run "pinbridge bucket set ${name} --publish ${publish}".`,
    );
  }

  const switches = publish === undefined ? recipe.switches : { ...recipe.switches, publish };
  const bucket = oldBucket ?? (await store.buckets.findOrCreate(name, ROOT_OWNER, switches));
  const { accessKey, secretKey } =
    oldKey ?? (await store.keys.create(keyName, { buckets: [name], permission: 'write', createBuckets: false }));
  const gatewaySources = bucket.settings.redirect ? gatewaySourcesOf(settings) : [];

  return {
    app,
    url: url.origin,
    bucket: name,
    keyName,
    accessKey,
    secretKey,
    created: { bucket: !oldBucket, key: !oldKey },
    summary: `${oldBucket ? 'Kept' : 'Created'} the bucket ${name}. ${oldKey ? 'Kept' : 'Created'} the key ${keyName}.`,
    where: recipe.where,
    settings: recipe.settings({ url, bucket: name, accessKey, secretKey, gatewaySources }).join('\n'),
    privacy: privacyOf(recipe, bucket, settings),
    notes: recipe.notes ?? [],
    warnings: [
      ...addressWarnings(recipe, url, settings.port),
      ...bucketWarnings(recipe, bucket),
      ...(oldKey && hasOtherRights(store, oldKey) ? [`The key ${keyName} has rights beyond the bucket ${name}.`] : []),
    ],
  };
}

function recipeFor(app: string): Recipe {
  const recipe = RECIPES.get(app);
  if (recipe) return recipe;
  throw new OperatorError(
    `There is no recipe for ${JSON.stringify(app)}. Choose one of ${[...RECIPES.keys()].join(', ')}.`,
  );
}

/** Several clients take only a host, and signatures cover the path, so S3 cannot be served below one. */
function parseEndpoint(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url;
  throw new OperatorError('The address must be an http or https URL with no path, such as https://media.example.org.');
}

function checkCanWrite({ keys }: Store, { name }: ApplicationKey, bucket: string): void {
  const permission = keys.permission(name, bucket);
  if (permission === 'write' || permission === 'owner') return;
  throw new OperatorError(
    `The key ${name} exists already, but may not write to the bucket ${bucket}. Give it that right with ` +
      '"pinbridge key grant", or delete it and connect again.',
  );
}

function hasOtherRights({ keys }: Store, { name, createBuckets }: ApplicationKey): boolean {
  return createBuckets || keys.grantsOf(name).length > 1;
}

function gatewaySourcesOf({ mode, gateway = [] }: Settings): string[] {
  return mode === 'proxy' ? [] : gateway.map((base) => new URL(base).origin.replace(CID_PLACEHOLDER, '*'));
}
