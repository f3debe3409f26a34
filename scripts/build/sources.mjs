import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

const FOLDERS = ['apps', 'libs', 'scripts/build']
const FILES = [
  'scripts/build.mjs',
  'package.json',
  'package-lock.json',
  'nest-cli.json',
  'tsconfig.json',
  'tsconfig.build.json',
]

/** Changes whenever anything that the build reads does, so that `npm start` builds only when it has to. */
export function fingerprintOfSources() {
  const inFolders = FOLDERS.flatMap((top) => readdirSync(top, { recursive: true }).map((path) => join(top, path)))
  const hash = createHash('sha256')
  for (const path of [...FILES, ...inFolders.sort()]) {
    const isSource = existsSync(path) && statSync(path).isFile() && !path.endsWith('.spec.ts')
    if (isSource) hash.update(`${path}\0`).update(readFileSync(path))
  }
  return hash.digest('hex')
}
