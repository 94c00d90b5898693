import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../../support/port.ts';
import { ServerProcess } from '../../support/process.ts';
import { visit } from '../../support/visit.ts';
import { DEBIAN_PATH, inRepository, run } from './programs.ts';

/** The one name that other programs can resolve without DNS. */
const API_HOST = 'localhost';
export const MEDIA_HOST = 'media.test';

const IS_ROOT = process.getuid?.() === 0;
const APACHE_MODULES = 'mpm_event authz_core mime ssl proxy proxy_http headers env setenvif cache cache_disk';

interface Place {
  folder: string;
  port: number;
  /** Writes a file of deploy/ into the folder with its host names, ports and paths replaced, and gives its path. */
  install(name: string, replacements: Record<string, string>): string;
  write(name: string, text: string): string;
}

/** Each puts our file inside the least that stands in for the distribution's main configuration. */
const LAUNCHERS = {
  async nginx({ folder, port, install, write }: Place) {
    const site = install('nginx.conf', {
      'listen 443': `listen 127.0.0.1:${port}`,
      'listen [::]:443': `listen 127.0.0.2:${port}`,
      '/etc/ssl/pinbridge': folder,
      '/var/cache/pinbridge-nginx': join(folder, 'cache'),
    });
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
    const main = write(
      'main.conf',
      `daemon off; pid nginx.pid; error_log stderr; events {}
      http { access_log off; gzip on; ${temporary.join(' ')} include ${site}; }`,
    );
    return { command: ['nginx', '-p', folder, '-e', 'stderr', '-c', main], caFile: await makeCertificate(folder) };
  },

  async Caddy({ folder, port, install, write }: Place) {
    const main = write(
      'main.Caddyfile',
      `{
        admin off
        local_certs
        skip_install_trust
        ocsp_stapling off
        auto_https disable_redirects
        default_bind 127.0.0.1
        https_port ${port}
        storage file_system ${folder}/storage
        servers {
          protocols h1 h2
        }
      }
      import ${install('Caddyfile', {})}`,
    );
    const config = ['--adapter', 'caddyfile', '--config', main];
    // Checked before it runs, so that no edit of our file can make it ask a public authority or open another port.
    const { admin, apps } = JSON.parse(await run('caddy', ['adapt', ...config]));
    expect(admin.disabled).toBe(true);
    expect(apps.tls.automation.policies).toMatchObject([{ issuers: [{ module: 'internal' }] }]);
    expect(Object.values(apps.http.servers)).toMatchObject([{ listen: [`127.0.0.1:${port}`] }]);
    return { command: ['caddy', 'run', ...config], caFile: join(folder, 'storage/pki/authorities/local/root.crt') };
  },

  async Apache({ folder, port, install, write }: Place) {
    const site = install('apache.conf', {
      '*:443': `127.0.0.1:${port}`,
      '/etc/ssl/pinbridge': folder,
      '/var/cache/apache2/mod_cache_disk': join(folder, 'cache'),
    });
    const main = [
      ...APACHE_MODULES.split(' ').map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
      ...(IS_ROOT ? ['User nobody', 'Group nogroup'] : []),
      `ServerName ${API_HOST}`,
      `Listen 127.0.0.1:${port} https`,
      `DefaultRuntimeDir ${folder}`,
      'PidFile apache.pid',
      'ErrorLog "|/bin/cat"',
      'TypesConfig /dev/null',
      `Include ${site}`,
    ];
    const command = ['apache2', '-d', folder, '-f', write('main.conf', main.join('\n')), '-DFOREGROUND'];
    return { command, caFile: await makeCertificate(folder) };
  },
};

export type ProxyName = keyof typeof LAUNCHERS;
export type ReverseProxy = Awaited<ReturnType<typeof startProxy>>;

export async function startProxy(name: ProxyName, bridgePort: number) {
  // Started as root, workers run as nobody, who cannot enter the test run's own temporary folder.
  const folder = mkdtempSync(join(tmpdir(), 'pinbridge-proxy-'));
  chmodSync(folder, 0o711);
  mkdirSync(join(folder, 'cache'));
  chmodSync(join(folder, 'cache'), 0o777);
  const port = await freePort();

  function write(file: string, text: string) {
    writeFileSync(join(folder, file), text);
    return join(folder, file);
  }

  function install(file: string, own: Record<string, string>) {
    const common = {
      '127.0.0.1:3000': `127.0.0.1:${bridgePort}`,
      's3.example.org': API_HOST,
      'media.example.org': MEDIA_HOST,
    };
    let text = readFileSync(inRepository(`deploy/${file}`), 'utf8');
    for (const [shipped, local] of Object.entries({ ...common, ...own })) {
      expect(text).toContain(shipped);
      text = text.replaceAll(shipped, local);
    }
    return write(file, text);
  }

  const { command, caFile } = await LAUNCHERS[name]({ folder, port, install, write });
  const [program = '', ...args] = command;
  const [url, mediaUrl] = [`https://${API_HOST}:${port}`, `https://${MEDIA_HOST}:${port}`];
  const server = new ServerProcess();
  const ca = () => readFileSync(caFile, 'utf8');
  await server.start(program, args, { PATH: DEBIAN_PATH, HOME: folder }, () => {
    return existsSync(caFile) && Promise.all([url, mediaUrl].map((origin) => visit(`${origin}/livez`, { ca: ca() })));
  });

  return {
    url,
    mediaUrl,
    caFile,
    ca: ca(),
    async stop() {
      await server.end('SIGTERM');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function makeCertificate(folder: string) {
  const certificate = join(folder, 'fullchain.pem');
  await run('openssl', [
    ...'req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256'.split(' '),
    ...['-subj', `/CN=${API_HOST}`, '-addext', `subjectAltName=DNS:${API_HOST},DNS:${MEDIA_HOST}`],
    ...['-keyout', join(folder, 'privkey.pem'), '-out', certificate],
  ]);
  return certificate;
}
