import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { build, transform } from 'esbuild'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { ServerProcess } from '../support/server-process'
import { GUARD, run, tool } from './run'

const folder = mkdtempSync(join(tmpdir(), 'messagebox-docs-'))
const inDocs = readdirSync('docs', { recursive: true }).map((name) => join('docs', String(name)))
const blocks = [...readdirSync('.'), ...inDocs].filter((name) => name.endsWith('.md')).flatMap(blocksOf)

/** Each block is padded to its place on the page, so that an error names the page's own line. */
function blocksOf(page: string) {
  const text = readFileSync(page, 'utf8')
  return [...text.matchAll(/^ *```(?:ts|typescript)\b.*\n([^]*?)^ *```/gm)].map(({ index, 1: code }) => {
    const line = text.slice(0, index).split('\n').length
    return { page, file: `${basename(page)}-${line}.mts`, code: '\n'.repeat(line) + code }
  })
}

beforeAll(() => {
  const link = (name: string, target: string) => symlinkSync(resolve(target), join(folder, 'node_modules', name))
  mkdirSync(join(folder, 'node_modules'))
  for (const name of readdirSync('node_modules')) link(name, join('node_modules', name))
  link('bsv-messagebox', '.')
})
afterAll(() => rmSync(folder, { recursive: true }))

it(`compiles all ${blocks.length} examples against the built package`, async () => {
  for (const { file, code } of blocks) writeFileSync(join(folder, file), code)
  const paths = {
    'bsv-messagebox-client': [resolve('dist/esm/client.d.mts')],
    'bsv-messagebox-client/*': [resolve('dist/esm/*.d.mts')],
  }
  const compilerOptions = { strict: true, module: 'node20', types: ['node'], skipLibCheck: true, noEmit: true, paths }
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: blocks.map(({ file }) => file) }),
  )
  expect(await run(folder, [tool('tsc')])).toBe('')
})

it("runs the README's examples, each to its own end", async () => {
  const examples = blocks.filter(({ page }) => page === 'README.md')
  expect(examples.length).toBeGreaterThan(0)
  const server = await ServerProcess.start()
  onTestFinished(() => server.close())
  const entryPoints = ['test/release/example-world.ts']
  await build({
    entryPoints,
    outfile: join(folder, 'world.mjs'),
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  })

  for (const { file, code } of examples) {
    const script = join(folder, file.replace(/mts$/, 'mjs'))
    const asInstalled = code.replaceAll(
      /'bsv-messagebox-client(?:\/(\w+))?'/g,
      (_all, part) => `'bsv-messagebox/${part ?? 'client'}'`,
    )
    writeFileSync(script, (await transform(asInstalled, { loader: 'ts' })).code)
    const output = await run(folder, [process.execPath, ...GUARD, 'world.mjs', script, server.env.PORT!], {}, 120_000)
    console.log(`${file}:\n${output}`)
    expect(output, file).toMatch(code.includes('PeerPayClient') ? /on the chain: [1-9]/ : /on the chain: \d/)
  }
})
