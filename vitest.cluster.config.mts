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
<<<<<<< HEAD
      'test/{server,fees,push,cluster}/**/*.spec.ts',
=======
      'test/server/**/*.spec.ts',
>>>>>>> ff7047c (Test and measure the cluster under races, outages and kills)
      'test/promises/*.fuzz.spec.ts',
      'test/auth/required-certificates.spec.ts',
    ],
    exclude: [],
  },
})
