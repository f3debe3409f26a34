import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (library: string): string => fileURLToPath(new URL(`libs/${library}/src/index.ts`, import.meta.url))

export default defineConfig({
  resolve: { alias: { 'bsv-messagebox/auth': source('auth'), 'bsv-messagebox/client': source('client') } },
  test: {
    include: ['{apps,libs,test}/**/*.spec.ts'],
    // These need Debian packages, so they have their own command: `npm run test:system`.
    exclude: ['test/system/**'],
    execArgv: ['--require', fileURLToPath(new URL('test/support/typescript-children.cjs', import.meta.url))],
    setupFiles: ['test/support/loopback-guard.cjs'],
    // Generous on purpose: they end a hang, and say nothing about speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    maxWorkers: 2,
  },
})
