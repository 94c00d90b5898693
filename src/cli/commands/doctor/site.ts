import type { IncomingMessage } from 'node:http';
import type { Settings } from '../../../config/settings.ts';
import { type GatewayFile, gatewayUrl } from '../../../delivery/gateway.ts';
import { messageOf } from '../../../util/errors.ts';
import { exchange, readSmall } from '../../s3-client.ts';
import { allows, type Policy, parsePolicies } from './csp.ts';
import { Check, type Finding } from './finding.ts';
import { gatewaysInUse } from './gateway.ts';

const MAX_REDIRECTS = 10;
const MEDIA_DIRECTIVES = ['img-src', 'media-src'];
/** The empty file, for a store that has published nothing yet. */
const STAND_IN = { cid: 'bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku', filename: 'empty.png' };

const site = new Check('site');

interface Page {
  url: URL;
  policies: Policy[];
}

/** Browsers hold every hop of a picture's redirects against the page's Content-Security-Policy. */
export async function* checkSite(
  address: string,
  s3Url: string | undefined,
  settings: Settings,
  sample: GatewayFile | undefined,
): AsyncGenerator<Finding> {
  let page: Page;
  try {
    page = await loadPage(new URL(address));
  } catch (error) {
    yield site.broken(`Cannot load ${address}: ${messageOf(error)}.`, 'Give a page of your social server in --site.');
    return;
  }

  const findings: Finding[] = [];
  if (s3Url !== undefined && blocking(page, new URL(s3Url)).length > 0) {
    const fix = 'That is fine if browsers get media at another host. If not, check the storage settings of the site.';
    findings.push(site.advice(`The site's policy does not allow media from ${s3Url}.`, fix));
  }
  const file = sample ?? STAND_IN;
  for (const base of gatewaysInUse(settings)) {
    const hops = [new URL(gatewayUrl(base, file))];
    // A gateway that fails has its own finding, and the hops up to there still count.
    await follow(hops).then(
      (response) => response.destroy(),
      () => {},
    );
    findings.push(...hops.flatMap((hop) => judgeHop(page, hop, file.cid)));
  }
  yield* findings;
  if (findings.length === 0)
    yield site.ok(`${page.url.origin} allows media from every host that browsers are sent to.`);
}

function judgeHop(page: Page, hop: URL, cid: string): Finding[] {
  const directives = blocking(page, hop);
  const source = hop.origin.replace(`//${cid}.`, '//*.');
  if (directives.length > 0) {
    const fix =
      `Allow ${source}: in GoToSocial with advanced-csp-extra-uris, in Mastodon with EXTRA_MEDIA_HOSTS. ` +
      'Or set MODE=proxy.';
    return [site.broken(`Browsers block redirects to ${source}, by the site's ${directives.join(' and ')}.`, fix)];
  }
  const isMixed = page.url.protocol === 'https:' && hop.protocol === 'http:';
  return isMixed
    ? [site.broken(`An https page cannot load media from ${source}.`, 'Serve the gateway over https.')]
    : [];
}

/** Paths are left aside for the S3 host too, since they depend on the bucket. */
function blocking({ policies, url }: Page, target: URL): string[] {
  return MEDIA_DIRECTIVES.filter((directive) => !allows(policies, directive, target, url));
}

async function loadPage(start: URL): Promise<Page> {
  const hops = [start];
  const response = await follow(hops);
  const html = (await readSmall(response)).toString();
  if (response.statusCode !== 200) throw new Error(`it answered ${response.statusCode}`);
  const inTags = (html.match(/<meta\s[^>]*>/gi) ?? [])
    .filter((tag) => /http-equiv\s*=\s*["']?content-security-policy["'\s]/i.test(tag))
    .map((tag) => /\scontent\s*=\s*(["'])(.*?)\1/is.exec(tag)?.[2]?.replace(/&(#39|#x27|apos);/g, "'") ?? '');
  const texts = [...(response.headersDistinct['content-security-policy'] ?? []), ...inTags];
  return { url: hops.at(-1) ?? start, policies: texts.flatMap(parsePolicies) };
}

/** Gets the last of `hops`, and adds each redirect to them. */
async function follow(hops: URL[]): Promise<IncomingMessage> {
  for (const url of hops) {
    const response = await exchange(url.href, { headers: { accept: 'text/html,*/*', 'user-agent': 'pinbridge' } });
    const { statusCode = 0, headers } = response;
    if (statusCode < 300 || statusCode >= 400 || headers.location === undefined) return response;
    response.destroy();
    if (hops.length <= MAX_REDIRECTS) hops.push(new URL(headers.location, url));
  }
  throw new Error('it redirects without end');
}
