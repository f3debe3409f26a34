import { defineConfig } from 'vitest/config'
import base from './vitest.config.mts'

/** The tests that need Debian packages: Chromium, nginx, MariaDB, PostgreSQL, Redis and strace. */
export default defineConfig({ ...base, test: { ...base.test, include: ['test/system/**/*.spec.ts'], exclude: [] } })
