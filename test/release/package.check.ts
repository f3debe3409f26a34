import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { version } from '../../package.json'
import { ServerProcess } from '../support/server-process'
import { Consumer } from './consumer'
import { offerPrebuilds } from './prebuilds'
import { run, tool } from './run'

const folder = mkdtempSync(join(tmpdir(), 'messagebox-package-'))
const whole = join(folder, `bsv-messagebox-${version}.tgz`)
const clientOnly = join(folder, `bsv-messagebox-client-${version}.tgz`)
let prebuilds: object

beforeAll(async () => {
  await run('.', ['npm', 'pack', '--ignore-scripts', '--pack-destination', folder])
  await run('.', [process.execPath, 'scripts/pack-client.mjs', folder])
  prebuilds = await offerPrebuilds(join(folder, 'prebuilds'))
})
afterAll(() => rmSync(folder, { recursive: true }))

it.each([
  ['whole', whole],
  ['client', clientOnly],
])('the %s package passes publint and are-the-types-wrong', async (_name, tarball) => {
  expect(await run(folder, [tool('publint'), 'run', tarball, '--strict'])).not.toMatch(/Errors|Warnings/)
  expect(await run(folder, [tool('attw'), tarball, '--no-definitely-typed'])).toContain('No problems found')
})

it('the client installs with no script and no server, and works with or without its addon', async () => {
  const consumer = new Consumer(join(folder, 'client'))
  await consumer.install(['--ignore-scripts', clientOnly])
  const { packages } = JSON.parse(readFileSync(join(consumer.folder, 'package-lock.json'), 'utf8'))
  const names = Object.keys(packages)
  expect(names.join('\n')).not.toMatch(/nestjs|fastify|typeorm|sqlite|firebase|ioredis/)
  expect(names.filter((name) => packages[name].hasInstallScript && !packages[name].optional)).toEqual([])

  const server = await ServerProcess.start()
  onTestFinished(() => server.close())
  await consumer.compile('bsv-messagebox-client', 'bsv-messagebox-client/auth')
  await consumer.expectToSend(server.url, 'native')
  rmSync(join(consumer.folder, 'node_modules/secp256k1'), { recursive: true })
  await consumer.expectToSend(server.url, 'portable')

  const options = { absWorkingDir: consumer.folder, bundle: true, write: false, metafile: true } as const
  const { metafile } = await build({ ...options, entryPoints: ['app.mjs'], platform: 'browser' })
  expect(Object.keys(metafile.inputs)).toContain('node_modules/bsv-messagebox-client/dist/esm/portable/client.mjs')
})

it.each([
  ['a tarball', whole],
  // What is committed, built by the package's own `prepare` script.
  ['a git URL', `git+file://${resolve('.')}`],
])('installed from %s, the command serves and the client sends', async (source, specifier) => {
  const consumer = new Consumer(join(folder, source.replaceAll(' ', '-')))
  await consumer.install([specifier], { ...prebuilds, SCARF_ANALYTICS: 'false' })
  expect(readdirSync(join(consumer.folder, 'node_modules'))).not.toContain('@scarf')

  const url = await consumer.serve()
  for (const path of ['/', '/docs', '/assets/client.mjs', '/assets/swagger-ui-bundle.js', '/openapi.json']) {
    expect((await fetch(url + path, { method: 'HEAD' })).status, path).toBe(200)
  }
  await consumer.compile('bsv-messagebox/client', 'bsv-messagebox/auth')
  await consumer.expectToSend(url, 'native')
})

it('every install script is either allowed or denied', () => {
  const { allowScripts } = JSON.parse(readFileSync('package.json', 'utf8'))
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'))
  const scripted = Object.keys(packages).filter((path) => path !== '' && packages[path].hasInstallScript)
  expect(Object.keys(allowScripts)).toEqual(
    expect.arrayContaining(scripted.map((path) => path.split('node_modules/').pop())),
  )
})

it('the browser bundle stays under 250 KiB on the wire', () => {
  const bundle = readFileSync('dist/public/client.mjs')
  const [plain, zipped] = [bundle, gzipSync(bundle)].map(({ length }) => Math.round(length / 1024))
  console.log(`The browser bundle is ${plain} KiB, and ${zipped} KiB with gzip.`)
  expect(zipped).toBeLessThan(250)
})
