// Runs a TypeScript entry point of the repository, which Node 20 cannot do by itself: `run-typescript.mjs FILE ARGS…`.
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { build } from 'esbuild'

const [entry, ...args] = process.argv.slice(2)
// Inside node_modules, so that the bundle finds the installed packages.
mkdirSync('node_modules/.cache', { recursive: true })
const folder = mkdtempSync(resolve('node_modules/.cache/run-'))
const outfile = join(folder, 'main.cjs')

await build({ entryPoints: [entry], outfile, bundle: true, platform: 'node', packages: 'external', logLevel: 'error' })
const guard = resolve('test/support/loopback-guard.cjs')
// The wallet toolbox loads dotenv, which otherwise announces itself.
const env = { ...process.env, DOTENV_CONFIG_QUIET: 'true' }
const { status } = spawnSync(process.execPath, ['--require', guard, outfile, ...args], { stdio: 'inherit', env })
rmSync(folder, { recursive: true })
process.exit(status ?? 1)
