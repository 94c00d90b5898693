import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import Sqlite from 'better-sqlite3';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { originOf } from '../../src/catalog/aricanduva.ts';
import { settingsForStore } from '../../src/cli/inherited-settings.ts';
import { startAricanduva } from '../support/aricanduva.ts';
import { type Bridge, MAIN, runCli, startBridge } from '../support/bridge.ts';
import { md5 } from '../support/digests.ts';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { runProgram, ServerProcess } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';

let kubo: Kubo;
let bridge: Bridge | undefined;
beforeAll(async () => {
  kubo = await startKubo();
});
afterEach(() => bridge?.stop());
afterAll(() => kubo.stop());

const fingerprint = (path: string) => ['', '-wal'].map((part) => md5(readFileSync(path + part)));
const envFor = (path: string) => ({
  DATABASE_PATH: path,
  RPC_ADDRESS: kubo.rpcUrl,
  BIND: '127.0.0.1',
  PORT: '0',
  ADMIN_PORT: 'off',
});
const start = (path: string, env = {}) =>
  startBridge({ kubo, env: { DATA_DIR: undefined, DATABASE_PATH: path, ...env } });

test('every object is served under its old CID, and what is missing is reported', async () => {
  const old = startAricanduva(kubo);
  const [picture, lost] = [randomBytes(600_000), randomBytes(100)];
  const cid = await old.put('My_B', 'ü/a b.png', picture);
  await old.put('My_B', 'wrong-size', Buffer.from('twelve bytes'), 20);
  old.addRow(await ipfs(kubo.repo, ['add', '--quieter', '--only-hash'], lost), 'x', 'lost.png', lost.length);
  const folder = old.killed();
  const path = join(folder, 'metadata.db');
  const before = fingerprint(path);

  expect((await runCli(['gc'], envFor(path))).stderr).toContain('"pinbridge run" takes it over');
  expect(fingerprint(path)).toEqual(before);

  await kubo.stop();
  bridge = await start(path);
  const { s3 } = bridge;
  const object = { Bucket: 'My_B', Key: 'ü/a b.png' };
  expect(await s3.send(new HeadObjectCommand(object))).toMatchObject({
    ETag: `"${cid}"`,
    ContentLength: picture.length,
    ContentType: 'image/png',
    LastModified: new Date('2025-06-07T08:09:10Z'),
    Metadata: { cid },
  });
  expect(fingerprint(`${path}.aricanduva`)).toEqual(before);
  expect(statSync(path).mode & 0o077).toBe(0);
  expect(['spool', 'sealing.key'].map((name) => existsSync(join(folder, name)))).toEqual([true, true]);
  expect(bridge.logs()).toContain('GATEWAY=');

  await kubo.start();
  const { Body } = await s3.send(new GetObjectCommand(object));
  expect(md5(await Body.transformToByteArray())).toBe(md5(picture));
  await bridge.settled();
  expect((await s3.send(new ListObjectsV2Command({ Bucket: 'My_B' }))).Contents).toMatchObject([
    { Size: 12, ETag: `"${md5(Buffer.from('twelve bytes'))}"` },
    { Size: picture.length, ETag: `"${md5(picture)}"` },
  ]);
  await s3.send(new PutObjectCommand({ Bucket: 'x', Key: 'new', Body: 'new' }));

  const missing = new GetObjectCommand({ Bucket: 'x', Key: 'lost.png' });
  expect(bridge.logs()).toContain('x/lost.png');
  await expect(s3.send(missing)).rejects.toMatchObject({ $metadata: { httpStatusCode: 503 } });
  await ipfs(kubo.repo, ['add'], lost);
  expect(await (await s3.send(missing)).Body.transformToByteArray()).toEqual(new Uint8Array(lost));

  await bridge.restart({ AUTH_ACCESS_KEY: undefined, AUTH_SECRET_KEY: undefined });
  expect(bridge.logs()).toContain('ALLOW_ANONYMOUS=true');
  await bridge.restart({ ALLOW_ANONYMOUS: 'true', GATEWAY: kubo.gatewayUrl, MODE: 'redirect' });
  const reply = await fetch(`${bridge.url}/My_B/ü/a b.png`);
  expect(reply.url).toContain(`/ipfs/${cid}`);
  expect(md5(new Uint8Array(await reply.arrayBuffer()))).toBe(md5(picture));
  await bridge.stop();

  // `config` calls no node.
  const { stdout } = await runProgram(process.execPath, [MAIN, 'config'], { cwd: folder, env: {} });
  expect(stdout).toContain(`DATA_DIR=${folder}\n`);
  expect(stdout).toContain('RPC_ADDRESS=http://localhost:5001/api/v0\n');
});

test('an old database is looked for only when no place is given', () => {
  const folder = startAricanduva(kubo).killed();
  const paths = [join(tempDir(), 'metadata.db'), join(folder, 'metadata.db')];
  expect(settingsForStore({}, {}, paths)).toMatchObject({
    dataDir: folder,
    rpcAddress: [{ origin: 'http://localhost:5001' }],
  });
  const dataDir = tempDir();
  expect(settingsForStore({ dataDir }, {}, paths)).toMatchObject({ dataDir, rpcAddress: undefined });
});

test('a kill during the take-over is harmless', async () => {
  const rows = 30_000;
  const old = startAricanduva(kubo);
  old.sqlite.transaction(() => {
    for (let row = 0; row < rows; row++) old.addRow(`Qm${row}`, 'big', `key-${row}`, 1);
  })();
  const path = join(old.killed(), 'metadata.db');
  const server = new ServerProcess();
  await server.start(process.execPath, [MAIN], envFor(path), () => existsSync(`${path}.aricanduva`));
  await server.end('SIGKILL');

  bridge = await start(path, { LOG_LEVEL: 'error' });
  const count = (file: string, table: string) =>
    new Sqlite(file).prepare(`SELECT count(*) FROM ${table}`).pluck().get();
  expect([count(path, 'objects'), count(`${path}.aricanduva`, 'metadata')]).toEqual([rows, rows]);
});

test('a database that aricanduva still has open is left to it', async () => {
  const old = startAricanduva(kubo);
  expect((await runCli(['run'], envFor(old.path))).stderr).toContain('Stop aricanduva first');
  old.sqlite.close();
  expect(originOf(old.path)).toBe('aricanduva');
});

test('a volume that we cannot write gets the fix', async () => {
  const folder = startAricanduva(kubo).killed();
  chmodSync(folder, 0o555);
  // Root may write anywhere, unless it gives up the right to.
  const asUser = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
  const [program, ...args] = [...asUser, process.execPath, MAIN];
  const env = { ...envFor(join(folder, 'metadata.db')), PATH: process.env.PATH };
  const { stderr } = await runProgram(program, args, { env });
  chmodSync(folder, 0o755);
  expect(stderr).toMatch(new RegExp(`chown -R \\d+:\\d+ ${folder}`));
});
