import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { run } from './run'

const ADDONS = [
  { name: 'sqlite3', file: 'node_sqlite3.node', targets: ['napi-v3', 'napi-v6'] },
  { name: 'better-sqlite3', file: 'better_sqlite3.node', targets: [`node-v${process.versions.modules}`] },
]

/**
 * Offers the addons that are built here to their own install scripts, which would otherwise compile for minutes in
 * each install. Gives the variables that prebuild-install reads.
 */
export async function offerPrebuilds(folder: string) {
  mkdirSync(folder)
  const env: Record<string, string> = {}
  for (const { name, file, targets } of ADDONS) {
    const source = join('node_modules', name)
    const { version } = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'))
    for (const target of targets) {
      const archive = join(folder, `${name}-v${version}-${target}-${process.platform}-${process.arch}.tar.gz`)
      await run(source, ['tar', '-czf', archive, `build/Release/${file}`])
    }
    env[`npm_config_${name.replace('-', '_')}_local_prebuilds`] = folder
  }
  return env
}
