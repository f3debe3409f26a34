import { existsSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import base from './vitest.config.mts'

const acceptance = existsSync('../shared/acceptance/run') ? ['test/system/cluster-acceptance.ts'] : []

/** The storage and end-to-end tests once more, with every server on PostgreSQL and Redis. */
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    globalSetup: ['test/support/cluster-setup.ts'],
    include: [
      ...acceptance,
      'apps/server/src/{storage,messages}/**/*.spec.ts',
      'test/{server,fees,push}/**/*.spec.ts',
      'test/promises/*.fuzz.spec.ts',
      'test/auth/required-certificates.spec.ts',
    ],
    exclude: [],
  },
})
