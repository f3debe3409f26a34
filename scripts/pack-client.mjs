// Writes bsv-messagebox-client-<version>.tgz: the two libraries without the server. Usage: pack-client.mjs [FOLDER]
import { execSync } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { build } from 'esbuild'

const FILES = ['dist/libs', 'dist/esm', 'dist/public/client.mjs', 'LICENSE']
const whole = JSON.parse(readFileSync('package.json', 'utf8'))

/** Read from the built code, so that the list cannot fall behind it. */
async function importedPackages() {
  const entryPoints = ['dist/esm/node/client.mjs', 'dist/esm/node/auth.mjs']
  const options = { entryPoints, bundle: true, packages: 'external', format: 'esm', outdir: 'unused' }
  const { metafile } = await build({ ...options, write: false, metafile: true })
  const imports = Object.values(metafile.inputs).flatMap((file) => file.imports.filter(({ external }) => external))
  return [...new Set(imports.map(({ path }) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]))].sort()
}

function withVersions(names) {
  const missing = names.filter((name) => !whole.dependencies[name])
  if (missing.length > 0) throw new Error(`The libraries import ${missing.join(', ')}, which package.json lacks.`)
  return Object.fromEntries(names.map((name) => [name, whole.dependencies[name]]))
}

const manifest = {
  name: `${whole.name}-client`,
  version: whole.version,
  description: 'A MessageBox client for BSV: encrypted messages and payments between identity keys',
  license: whole.license,
  type: whole.type,
  engines: whole.engines,
  sideEffects: false,
  main: whole.exports['./client'].require.default,
  types: whole.exports['./client'].require.types,
  exports: { '.': whole.exports['./client'], ...whole.exports },
  typesVersions: whole.typesVersions,
  dependencies: withVersions(await importedPackages()),
  // It ships built for the common platforms. Where it does not load, the portable backend signs.
  optionalDependencies: withVersions(['secp256k1']),
}

const destination = resolve(process.argv[2] ?? '.')
const folder = mkdtempSync(join(tmpdir(), 'messagebox-client-'))
try {
  for (const path of FILES) cpSync(path, join(folder, path), { recursive: true })
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  const tarball = execSync('npm pack --silent', { cwd: folder, encoding: 'utf8' }).trim()
  cpSync(join(folder, tarball), join(destination, tarball))
  console.log(tarball)
} finally {
  rmSync(folder, { recursive: true })
}
