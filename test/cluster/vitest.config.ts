import config from '../../vitest.config.ts';

export default { test: { ...config.test, include: ['test/cluster/*.isolated.ts'], exclude: [], testTimeout: 240_000 } };
