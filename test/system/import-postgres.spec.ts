import { readFileSync, writeFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { generatePrivateKey } from 'bsv-messagebox/auth'
import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { Shell } from '../cli/command'
import { goData, writeGoFile } from '../cli/go-file'
import { bob, expectImport, expectServed } from '../cli/old-data'
import { BOB, holdingsOf, RELEASES, SETTINGS } from '../promises/release'
import { createDatabase, Postgres } from '../support/postgres'
import { HttpPeer } from '../support/wire'

// A test starts many processes, one after another.
vi.setConfig({ testTimeout: 360_000 })

let postgres: Postgres
beforeAll(async () => void (postgres = await Postgres.start()))
afterAll(() => postgres.close())

async function onPostgres(env = {}) {
  const { url } = await createDatabase(postgres.url)
  const own = { DB_DRIVER: 'postgres', DB_SOURCE: url, BSV_NETWORK: 'local', SERVER_PRIVATE_KEY: generatePrivateKey() }
  return new Shell({ ...own, ...env })
}

it("takes the Go server's file", async () => {
  const [shell, data] = [await onPostgres(), await goData()]
  writeGoFile(shell.path('old.db'), data.tables)
  await expectImport(shell, ['old.db'], data)
  expect(await shell.failure(['backup', 'copy.db'])).toContain('use pg_dump')
})

it('takes our own file, with its cursors and its record of earlier imports', async () => {
  const [sqlite, shell, data] = [new Shell(), await onPostgres(), await goData()]
  writeGoFile(sqlite.path('old.db'), data.tables)
  await sqlite.text(['import', 'old.db'])
  const first = await sqlite.serve()
  const before = await HttpPeer.open(first.url, bob.wallet)
  await before.send(bob.wallet.identityKey, 'odd', 'a\0b\ud800')
  const { cursor } = (await before.post('/listMessages', { messageBox: 'bulk', limit: 1000 })).json
  await first.stop()

  const [source, files] = [sqlite.path('messagebox.db'), sqlite.files()]
  const { notes } = await shell.json(['import', source], { SERVER_PRIVATE_KEY: '' })
  expect(notes).toEqual([expect.stringContaining(`${source}.key`)])
  expect(sqlite.files()).toEqual(files)
  const { databaseBytes, ...counted } = await sqlite.json(['stats'])
  expect(databaseBytes).toBeGreaterThan(0)
  expect(await shell.json(['stats'])).toEqual(counted)

  const { url } = await shell.serve()
  await expectServed(url, data)
  const owner = await HttpPeer.open(url, bob.wallet)
  expect(await owner.contents('odd')).toEqual(['a\0b\ud800'])
  expect((await owner.post('/listMessages', { messageBox: 'bulk', after: cursor })).json.messages).toHaveLength(200)
  await owner.acknowledge('id-9999')
  for (const file of [source, sqlite.path('old.db')]) {
    expect((await shell.json(['import', file])).tables.messages.imported).toBe(0)
  }
  expect(await owner.list('inbox')).toHaveLength(3)
})

it('takes a file of the first release, with its ledger', async () => {
  const [sqlite, shell] = [new Shell(SETTINGS), await onPostgres(SETTINGS)]
  writeFileSync(sqlite.path('messagebox.db'), gunzipSync(readFileSync(`${RELEASES}/0.1.0.sqlite.gz`)))
  await shell.text(['import', sqlite.path('messagebox.db')])
  const { holdings } = JSON.parse(readFileSync(`${RELEASES}/0.1.0.json`, 'utf8'))
  expect(await holdingsOf(await HttpPeer.open((await shell.serve()).url, BOB))).toMatchObject(holdings)

  await (await sqlite.serve()).stop()
  const ledger = await sqlite.json(['fees', 'export'])
  expect(ledger).not.toEqual([])
  expect(await shell.json(['fees', 'export'])).toEqual(ledger)
  expect(await shell.json(['fees'])).toEqual(await sqlite.json(['fees']))
  expect((await shell.json(['check'], { PORT: '0' })).status).toBe('success')
})
