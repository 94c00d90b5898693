import { quoted, REGION, type Recipe, usesTls, variables } from './recipe.ts';

const gotosocial: Recipe = {
  title: 'GoToSocial',
  bucket: 'gotosocial',
  switches: {},
  sendsBrowsersHere: true,
  where: 'Put this in config.yaml',
  settings: ({ url, bucket, accessKey, secretKey, gatewaySources }) => [
    'storage-backend: "s3"',
    `storage-s3-endpoint: ${quoted(url.host)}`,
    `storage-s3-use-ssl: ${usesTls(url)}`,
    `storage-s3-bucket: ${quoted(bucket)}`,
    `storage-s3-access-key: ${quoted(accessKey)}`,
    `storage-s3-secret-key: ${quoted(secretKey)}`,
    ...(gatewaySources.length > 0 ? [`advanced-csp-extra-uris: [${gatewaySources.map(quoted).join(', ')}]`] : []),
  ],
  published:
    'every attachment, avatar and emoji, those of followers-only and direct posts and those cached from other ' +
    'servers included, since GoToSocial marks nothing as private',
  notes: ['Replace any lines of the same names, and leave storage-s3-key-prefix empty.'],
};

const mastodon: Recipe = {
  title: 'Mastodon',
  bucket: 'mastodon',
  // Archives are marked private only while S3_PERMISSION is not empty.
  switches: { anonymousRead: true, sealPrefixes: ['backups/'] },
  sendsBrowsersHere: true,
  ownPort: 3000,
  where: 'Put this in .env.production',
  settings: ({ url, bucket, accessKey, secretKey, gatewaySources }) =>
    variables({
      S3_ENABLED: 'true',
      S3_ENDPOINT: url.origin,
      S3_PROTOCOL: usesTls(url) ? 'https' : 'http',
      S3_HOSTNAME: url.host,
      S3_REGION: REGION,
      S3_BUCKET: bucket,
      AWS_ACCESS_KEY_ID: accessKey,
      AWS_SECRET_ACCESS_KEY: secretKey,
      EXTRA_MEDIA_HOSTS: gatewaySources.join(','),
    }),
  published:
    "all media, that of followers-only and direct posts included, and the copies of other servers' media under " +
    'cache/. Account archives are sealed',
  notes: ['Leave S3_PERMISSION unset: "private" would hide all media, and an empty value would open the archives.'],
};

const misskey: Recipe = {
  title: 'Misskey',
  bucket: 'misskey',
  switches: { anonymousRead: true },
  sendsBrowsersHere: true,
  ownPort: 3000,
  where: 'Enter this under Control Panel, Object Storage',
  settings: ({ url, bucket, accessKey, secretKey }) => [
    'Use object storage: on',
    `Base URL: ${url.origin}/${bucket}`,
    `Bucket: ${bucket}`,
    'Prefix: files',
    `Endpoint: ${url.host}`,
    `Region: ${REGION}`,
    `Access key: ${accessKey}`,
    `Secret key: ${secretKey}`,
    `Use SSL: ${usesTls(url) ? 'on' : 'off'}`,
    'Connect over Proxy: off',
    'Set "public-read" on upload: off',
    's3ForcePathStyle: on',
  ],
  published: 'every file in every Drive, account exports and the files of private notes included',
  notes: [
    "Misskey saves each file's address for good, so choose one that you will keep.",
    'If that address resolves to a private network, add the network to allowedPrivateNetworks in default.yml.',
  ],
};

const akkoma: Recipe = {
  title: 'Akkoma',
  bucket: 'akkoma',
  switches: { anonymousRead: true },
  sendsBrowsersHere: true,
  where: 'Put this in config.exs, or prod.secret.exs',
  settings: ({ url, bucket, accessKey, secretKey, gatewaySources }) => [
    'config :pleroma, Pleroma.Upload,',
    '  uploader: Pleroma.Uploaders.S3,',
    `  base_url: ${quoted(url.origin)}`,
    '',
    'config :pleroma, Pleroma.Uploaders.S3,',
    `  bucket: ${quoted(bucket)}`,
    '',
    'config :ex_aws, :s3,',
    `  scheme: "${url.protocol}//",`,
    `  host: ${quoted(url.hostname)},`,
    `  port: ${url.port || (usesTls(url) ? 443 : 80)},`,
    `  region: ${quoted(REGION)},`,
    `  access_key_id: ${quoted(accessKey)},`,
    `  secret_access_key: ${quoted(secretKey)}`,
    ...(gatewaySources.length > 0
      ? ['', 'config :pleroma, :media_proxy,', `  whitelist: [${gatewaySources.map(quoted).join(', ')}]`]
      : []),
  ],
  published: 'every upload, those of followers-only and direct posts included',
  notes: ['Settings kept in the database, through the admin interface, win over the file.'],
};

const pixelfed: Recipe = {
  title: 'Pixelfed',
  bucket: 'pixelfed',
  switches: { anonymousRead: true },
  sendsBrowsersHere: true,
  where: 'Put this in .env, and run "php artisan config:cache"',
  settings: ({ url, bucket, accessKey, secretKey }) =>
    variables({
      PF_ENABLE_CLOUD: 'true',
      FILESYSTEM_CLOUD: 's3',
      AWS_ENDPOINT: url.origin,
      AWS_URL: `${url.origin}/${bucket}`,
      AWS_USE_PATH_STYLE_ENDPOINT: 'true',
      AWS_DEFAULT_REGION: REGION,
      AWS_BUCKET: bucket,
      AWS_ACCESS_KEY_ID: accessKey,
      AWS_SECRET_ACCESS_KEY: secretKey,
    }),
  published: 'every photo and video, those of private accounts and followers-only posts included',
};

const PEERTUBE_KINDS = ['streaming_playlists', 'web_videos', 'captions', 'user_exports', 'original_video_files'];

const peertube: Recipe = {
  title: 'PeerTube',
  bucket: 'peertube',
  switches: { sealPrefixes: ['user_exports/', 'original_video_files/'] },
  sendsBrowsersHere: true,
  where: 'Put this in production.yaml',
  settings: ({ url, bucket, accessKey, secretKey }) => [
    'object_storage:',
    '  enabled: true',
    `  endpoint: ${quoted(url.origin)}`,
    `  region: ${quoted(REGION)}`,
    '  force_path_style: true',
    '  upload_acl:',
    '    public: "public-read"',
    '    private: "private"',
    '  credentials:',
    `    access_key_id: ${quoted(accessKey)}`,
    `    secret_access_key: ${quoted(secretKey)}`,
    ...PEERTUBE_KINDS.flatMap((kind) => [`  ${kind}:`, `    bucket_name: ${quoted(bucket)}`, `    prefix: "${kind}/"`]),
  ],
  published:
    'public and unlisted videos, and their captions. Private videos, exports and original files are sealed, but ' +
    'a video that was once public may have been copied',
  notes: [
    "A PeerTube without force_path_style, such as 6.3, puts the bucket in the host name. Set pinbridge's S3_DOMAIN " +
      "to the endpoint's host, and point BUCKET.HOST at it too.",
  ],
};

const lemmy: Recipe = {
  title: 'Lemmy',
  bucket: 'lemmy',
  // pict-rs 0.5.16 reads through presigned URLs, as a browser would, but must get the bytes themselves.
  switches: { redirect: false },
  sendsBrowsersHere: false,
  where: 'Put this in the environment of pict-rs',
  settings: ({ url, bucket, accessKey, secretKey }) =>
    variables({
      PICTRS__STORE__TYPE: 'object_storage',
      PICTRS__STORE__ENDPOINT: url.origin,
      PICTRS__STORE__USE_PATH_STYLE: 'true',
      PICTRS__STORE__REGION: REGION,
      PICTRS__STORE__BUCKET_NAME: bucket,
      PICTRS__STORE__ACCESS_KEY: accessKey,
      PICTRS__STORE__SECRET_KEY: secretKey,
    }),
  published: 'every picture and video that pict-rs keeps, thumbnails from other servers included',
  notes: ['If pict-rs has pictures already, move them with its migrate-store command before you change these.'],
};

const blueskyPds: Recipe = {
  title: 'Bluesky PDS',
  bucket: 'pds',
  // A takedown only moves a blob to another key, which would leave it on IPFS.
  switches: { publish: false },
  sendsBrowsersHere: false,
  ownPort: 3000,
  where: 'Put this in pds.env, in place of PDS_BLOBSTORE_DISK_LOCATION',
  settings: ({ url, bucket, accessKey, secretKey }) =>
    variables({
      PDS_BLOBSTORE_S3_ENDPOINT: url.origin,
      PDS_BLOBSTORE_S3_FORCE_PATH_STYLE: 'true',
      PDS_BLOBSTORE_S3_REGION: REGION,
      PDS_BLOBSTORE_S3_BUCKET: bucket,
      PDS_BLOBSTORE_S3_ACCESS_KEY_ID: accessKey,
      PDS_BLOBSTORE_S3_SECRET_ACCESS_KEY: secretKey,
    }),
  published: 'every blob, those that were never posted and those that were taken down included',
};

const rclone: Recipe = {
  title: 'rclone',
  bucket: 'rclone',
  switches: {},
  sendsBrowsersHere: false,
  where: 'Put this in the file that "rclone config file" names',
  settings: ({ url, accessKey, secretKey }) => [
    '[pinbridge]',
    'type = s3',
    'provider = Other',
    `endpoint = ${url.origin}`,
    `region = ${REGION}`,
    `access_key_id = ${accessKey}`,
    `secret_access_key = ${secretKey}`,
    // Some versions send this ACL when none is set and some send none, which would decide what is published.
    'acl = private',
  ],
  published: 'only what you copy with --s3-acl public-read. The line "acl = private" seals the rest',
};

const aws: Recipe = {
  title: 'AWS CLI',
  bucket: 'files',
  switches: {},
  sendsBrowsersHere: false,
  where: 'Put this in ~/.aws/config',
  settings: ({ url, accessKey, secretKey }) => [
    '[profile pinbridge]',
    `endpoint_url = ${url.origin}`,
    `region = ${REGION}`,
    `aws_access_key_id = ${accessKey}`,
    `aws_secret_access_key = ${secretKey}`,
  ],
  published: 'every file that you upload without --acl private or --sse',
  notes: ['Use it with --profile pinbridge. Before version 2.13, give --endpoint-url too, or the CLI talks to Amazon.'],
};

export const RECIPES: ReadonlyMap<string, Recipe> = new Map(
  Object.entries({
    gotosocial,
    mastodon,
    misskey,
    akkoma,
    pixelfed,
    peertube,
    lemmy,
    'bluesky-pds': blueskyPds,
    rclone,
    aws,
  }),
);
