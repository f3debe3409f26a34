// Builds dist/: CommonJS and types with the Nest CLI, then ES modules and the page with esbuild.
import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

process.chdir(join(import.meta.dirname, '..'))
const NEST = 'node_modules/@nestjs/cli/bin/nest.js'
const STAMP = 'dist/.sources'
const { bin } = JSON.parse(readFileSync('package.json', 'utf8'))

if (!existsSync(NEST)) {
  // npm also runs `prepare` after `npm ci --omit=dev`, which must not fail.
  if (process.env.npm_lifecycle_event === 'prepare') process.exit(0)
  console.error('The build needs the development dependencies: run `npm ci --include=dev`.')
  process.exit(1)
}

const { fingerprintOfSources } = await import('./build/sources.mjs')
const sources = fingerprintOfSources()
if (existsSync(bin.messagebox) && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sources) process.exit(0)

const { status } = spawnSync(process.execPath, [NEST, 'build'], { stdio: 'inherit' })
if (status !== 0) process.exit(status ?? 1)
chmodSync(bin.messagebox, 0o755)
// The page was compiled only to check its types.
rmSync('dist/apps/page', { recursive: true })

const { buildModules } = await import('./build/modules.mjs')
const { buildPage } = await import('./build/page.mjs')
await Promise.all([buildModules(), buildPage()])
writeFileSync(STAMP, sources)
