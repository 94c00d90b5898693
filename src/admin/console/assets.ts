import { readFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { Refusal } from './http.ts';

const FOLDER = new URL('../web/', import.meta.url);
const ASSET = /^\/((?:pages\/)?[a-z-]+\.(html|css|js|svg))$/;
const TYPES: Record<string, string> = {
  html: 'text/html; charset=utf-8',
  css: 'text/css; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  svg: 'image/svg+xml',
};

/** Trusted types make the browser refuse every way of turning a string into markup. */
const PAGE_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
  "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

/** The page's own files. They are read for each request, and so take no memory in between. */
export async function sendAsset(path: string, response: ServerResponse): Promise<void> {
  const [, name, extension = ''] = ASSET.exec(path === '/' ? '/index.html' : path) ?? [];
  const body = name && (await readFile(new URL(name, FOLDER)).catch(() => undefined));
  if (!body) throw new Refusal(404, 'There is no such page. This is the console, and S3 is on another port.');
  response.writeHead(200, { 'content-type': TYPES[extension], 'content-security-policy': PAGE_POLICY }).end(body);
}
