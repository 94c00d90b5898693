// npm's `prepare` step. For `npm install --global git+URL`, npm runs it in a clone that has no dependencies.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// The options of that install must not reach ours.
const { npm_config_global: isGlobal, npm_config_prefix, npm_config_allow_scripts, ...env } = process.env;
const npm = (command) => execSync(`npm ${command}`, { env, stdio: ['ignore', process.stderr, process.stderr] });

if (!existsSync('node_modules/typescript')) {
  if (isGlobal === 'true' && env.npm_config_install_links !== 'true') {
    console.error('Add --install-links. Without it, npm would install a link to a clone that it then deletes.');
    process.exit(1);
  }
  npm('ci --include=dev --ignore-scripts --no-audit --no-fund');
}
npm('run --silent build');
