import * as http from 'node:http';
import { LRUCache } from 'lru-cache';
import { CID } from 'multiformats/cid';
import { CID_PLACEHOLDER } from '../config/kinds.ts';
import type { Logger } from '../config/logger.ts';
import { messageOf } from '../util/errors.ts';

/** How long a request waits for the gateway's answer. One that comes later serves the next request. */
export const PATIENCE_MS = 300;

/** A gateway that has to find the content first may take this long. */
const QUESTION_TIMEOUT_MS = 10_000;
const MAX_OPEN_QUESTIONS = 32;

/** A yes is also how long clients may be sent to a gateway that has just died, if nothing else is asked of it. */
const YES_MS = 60_000;
const NO_MS = 30_000;
const MAX_ANSWERS = 4096;

const FIRST_BACKOFF_MS = 5000;
const LONGEST_BACKOFF_MS = 10 * 60_000;

/** These are about one file, and say nothing against the gateway. */
const NOT_HERE = new Set([404, 410, 451]);

/** What we would send. */
export interface GatewayFile {
  readonly cid: string;
  readonly filename: string;
  readonly size: number;
  readonly contentType: string;
}

/** `base` is a path gateway, or a subdomain gateway if its host begins with the placeholder. */
export function gatewayUrl(base: string, { cid, filename }: Pick<GatewayFile, 'cid' | 'filename'>): string {
  const query = `?filename=${encodeURIComponent(filename)}`;
  if (!base.includes(CID_PLACEHOLDER)) return `${base}/ipfs/${cid}${query}`;
  // Host names have no case, which a CIDv0 needs.
  return `${base.replace(CID_PLACEHOLDER, CID.parse(cid).toV1().toString())}/${query}`;
}

/** Finds out with a HEAD whether one gateway serves a file as we would, and asks as seldom as it can. */
export class GatewayCheck {
  private readonly answers = new LRUCache<string, boolean>({ max: MAX_ANSWERS, ttl: YES_MS });
  private readonly questions = new Map<string, { askedAt: number; answer: Promise<boolean> }>();
  private failures = 0;
  private hasAnswered = false;
  private restsUntil = 0;

  constructor(
    private readonly base: string,
    private readonly log: Logger,
  ) {}

  /** What the last question found. Undefined before the first. */
  get isUp(): boolean | undefined {
    return this.failures > 0 ? false : this.hasAnswered || undefined;
  }

  /** No, unless there is a yes by the deadline. Never rejects. */
  async serves(file: GatewayFile, deadline: number): Promise<boolean> {
    if (Date.now() < this.restsUntil) return false;
    // Of the name, only the extension bears on the answer.
    const key = `${file.cid} ${file.contentType} ${file.filename.slice(file.filename.lastIndexOf('.'))}`;
    const known = this.answers.get(key);
    if (known !== undefined) return known;

    let question = this.questions.get(key);
    if (!question) {
      // A gateway that has failed gets one question at a time, until it answers well.
      if (this.questions.size >= (this.failures > 0 ? 1 : MAX_OPEN_QUESTIONS)) return false;
      question = { askedAt: Date.now(), answer: this.ask(key, file).finally(() => this.questions.delete(key)) };
      this.questions.set(key, question);
    }
    // Nobody waits for a question that is overdue already, so a slow gateway does not hide the next.
    return answerWithin(question.answer, Math.min(deadline, question.askedAt + PATIENCE_MS) - Date.now());
  }

  private async ask(key: string, file: GatewayFile): Promise<boolean> {
    let response: http.IncomingMessage | undefined;
    try {
      response = await head(gatewayUrl(this.base, file));
      const isSame = judge(response, file);
      if (this.failures > 0) this.log.info(`The gateway at ${this.base} answers again`);
      this.failures = 0;
      this.hasAnswered = true;
      this.answers.set(key, isSame, { ttl: isSame ? YES_MS : NO_MS });
      return isSame;
    } catch (error) {
      this.backOff(messageOf(error), response?.headers['retry-after']);
      return false;
    }
  }

  private backOff(reason: string, retryAfter = ''): void {
    const now = Date.now();
    // Questions that fail together are one failure.
    if (now >= this.restsUntil && ++this.failures === 1) {
      this.log.warn(`Not redirecting to the gateway at ${this.base} for now: ${reason}`);
    }
    const asked = (/^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - now) || 0;
    const rest = Math.min(Math.max(FIRST_BACKOFF_MS * 2 ** (this.failures - 1), asked), LONGEST_BACKOFF_MS);
    this.restsUntil = Math.max(this.restsUntil, now + rest);
    this.answers.clear();
  }
}

/** Whether the answer is the one that we would give. Throws if it is not that of a working gateway. */
export function judge(
  { statusCode = 0, headers }: http.IncomingMessage,
  { cid, size, contentType }: GatewayFile,
): boolean {
  if (NOT_HERE.has(statusCode)) return false;
  if (statusCode >= 300 && statusCode < 400) {
    throw new Error(`it redirects. If it is a subdomain gateway, write it as https://${CID_PLACEHOLDER}.ipfs.HOST`);
  }
  if (statusCode !== 200) throw new Error(`it answered ${statusCode}`);

  // A CDN may strip these headers, but none may name other content.
  const spellings = [cid, CID.parse(cid).toV1().toString()];
  const names = [headers['x-ipfs-path'], headers['x-ipfs-roots']].filter((name) => name !== undefined);
  const isOtherContent = names.some((name) => !spellings.some((spelling) => name.includes(spelling)));
  const isSameLength = headers['content-length'] === String(size);
  if (isOtherContent || (!isSameLength && names.length === 0)) {
    throw new Error(`it answered with something other than ${cid}, of type ${headers['content-type']}`);
  }
  return (
    isSameLength &&
    normalType(headers['content-type']) === normalType(contentType) &&
    headers['content-encoding'] === undefined &&
    !/^attachment/i.test(headers['content-disposition'] ?? '')
  );
}

function normalType(contentType = ''): string {
  return contentType.toLowerCase().replaceAll(' ', '');
}

export async function head(url: string): Promise<http.IncomingMessage> {
  const { request } = url.startsWith('https:') ? await import('node:https') : http;
  const options = {
    method: 'HEAD',
    headers: { 'user-agent': 'pinbridge' },
    signal: AbortSignal.timeout(QUESTION_TIMEOUT_MS),
  };
  return new Promise((resolve, reject) => {
    request(url, options, (response) => resolve(response.resume()))
      .on('error', (error) => reject(options.signal.aborted ? new Error('it does not answer') : error))
      .end();
  });
}

function answerWithin(answer: Promise<boolean>, ms: number): Promise<boolean> | false {
  if (ms <= 0) return false;
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    answer.then(resolve).finally(() => clearTimeout(timer));
  });
}
