import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.ts';

export default defineConfig({
  test: { ...base.test, include: ['test/faults/*.soak.ts'], testTimeout: 0, silent: false, reporters: 'verbose' },
});
