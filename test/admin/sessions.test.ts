import { beforeEach, expect, test } from 'vitest';
import { Sessions } from '../../src/admin/console/sessions.ts';

const ROOT = { accessKey: 'root', secretKey: 'secret' };
const WRONG = { ...ROOT, secretKey: 'guess' };
const REF = { bucket: 'media', key: 'a' };
let now = 0;
let sessions: Sessions;
beforeEach(() => {
  sessions = new Sessions(ROOT, () => now);
});

test('a session and its links end after twelve hours, however much they are used', () => {
  const session = sessions.signIn(ROOT);
  now += 12 * 3_600_000 - 1;
  expect(sessions.require(`Bearer ${session.token}`)).toBe(session);
  sessions.checkPass(session.passFor(REF), REF);
  now += 1;
  expect(() => sessions.require(`Bearer ${session.token}`)).toThrow('Sign in');
  expect(() => sessions.checkPass(session.passFor(REF), REF)).toThrow('Sign in');
});

test('the session that was used least recently makes room', () => {
  const all = Array.from({ length: 33 }, () => sessions.signIn(ROOT));
  expect(() => sessions.require(`Bearer ${all[0].token}`)).toThrow('Sign in');
  expect(sessions.require(`Bearer ${all[1].token}`)).toBe(all[1]);
});

test('a link opens one object, and is no token', () => {
  const session = sessions.signIn(ROOT);
  expect(() => sessions.checkPass(session.passFor(REF), { ...REF, key: 'b' })).toThrow('another object');
  expect(() => sessions.require(`Bearer ${session.id}`)).toThrow('Sign in');
});

test('wrong keys double the wait up to a minute, for the right key too, and leave open sessions alone', () => {
  const open = sessions.signIn(ROOT);
  for (let slip = 0; slip < 4; slip++) expect(() => sessions.signIn(WRONG)).toThrow('not the root key');
  for (const seconds of [1, 2, 4, 8, 16, 32, 60, 60]) {
    expect(() => sessions.signIn(WRONG)).toThrow('not the root key');
    expect(() => sessions.signIn(ROOT)).toThrow(`in ${seconds} s`);
    expect(sessions.require(`Bearer ${open.token}`)).toBe(open);
    now += seconds * 1000;
  }
  sessions.signIn(ROOT);
  expect(() => sessions.signIn(WRONG)).toThrow('not the root key');
  expect(sessions.signIn(ROOT).token).not.toBe(open.token);
});
