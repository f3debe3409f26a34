// Runs the tests on Node 22, which is installed outside the project. Arguments are passed on to Vitest.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { homedir } from 'node:os'
import { delimiter, dirname, join, resolve } from 'node:path'
import { env } from 'node:process'

if (process.platform !== 'linux') {
  console.error('This command needs Linux. Elsewhere, install Node 22 and run `npm ci && npm test` with it.')
  process.exit(2)
}

const { version } = createRequire(import.meta.url)('better-sqlite3/package.json')
const home = join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'bsv-messagebox', `node22-${version}`)
const nodePackage = `node-linux-${process.arch}`
const nodeFolder = join(home, 'node_modules', nodePackage)
const node = join(nodeFolder, 'bin/node')
const addon = join(home, 'node_modules/better-sqlite3/build/Release/better_sqlite3.node')
const pathWith = (program) => dirname(program) + delimiter + env.PATH

/** The test wallets use better-sqlite3, which, unlike the other addons, fits only the Node that it was built for. */
function install() {
  console.log(`Installing Node 22 and building better-sqlite3 for it, once, in ${home}`)
  mkdirSync(home, { recursive: true })
  writeFileSync(join(home, 'package.json'), '{ "private": true }\n')
  const npm = (args, more) => execFileSync('npm', args, { cwd: home, stdio: 'inherit', env: { ...env, ...more } })
  npm(['install', '--prefix', home, '--ignore-scripts', `${nodePackage}@22`, `better-sqlite3@${version}`])
  npm(['run', '--silent', '--prefix', 'node_modules/better-sqlite3', 'build-release'], {
    PATH: pathWith(node),
    npm_config_nodedir: nodeFolder,
    // Optimising would take minutes, and save the tests seconds.
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
  })
}

if (!existsSync(node) || !existsSync(addon)) install()
console.log(`Testing on Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}`)
const { status } = spawnSync(node, ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)], {
  stdio: 'inherit',
  env: {
    ...env,
    PATH: pathWith(node),
    BETTER_SQLITE3_ADDON: addon,
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(resolve('scripts/swap-addon.cjs'))}`,
  },
})
process.exit(status ?? 1)
