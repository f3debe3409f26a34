import { defineConfig } from 'vitest/config'
import base from '../../vitest.config.mts'

/** Checks of the packages and the docs. They install and compile, so they are not part of `npm test`. */
export default defineConfig({
  ...base,
  test: { ...base.test, include: ['test/release/*.check.ts'], testTimeout: 1_200_000, hookTimeout: 1_200_000 },
})
