import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { PrivateKey } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it, onTestFinished } from 'vitest'
import { pay, ScriptedServices } from '../fees/payments'
import { ownServer, verdict } from '../server/fixture'
import { HttpPeer } from '../support/wire'
import { Shell } from './command'

const bob = KeyWallet.random()
const inboxAt = async (url: string) => (await HttpPeer.open(url, bob)).contents('inbox')

/** A running server with one message, and a backup of it. */
async function backedUp() {
  const shell = new Shell()
  const server = await shell.serve()
  const alice = await HttpPeer.open(server.url)
  await alice.send(bob.identityKey, 'inbox', 'before')
  await shell.text(['backup', 'backup.db'])
  return { shell, server, alice }
}

describe('backup and restore', () => {
  it('keep every message that was accepted before a backup under load began', async () => {
    const shell = new Shell({ RATE_LIMIT_PER_SECOND: '0', MAX_SENDER_PERCENT: '100' })
    const server = await shell.serve()
    const alice = await HttpPeer.open(server.url)
    const accepted: string[] = []
    let [sent, sending] = [0, true]
    const senders = Array.from({ length: 8 }, async () => {
      while (sending && sent < 90_000) {
        const body = `${sent++} ${'x'.repeat(1000)}`
        expect(verdict(await alice.send(bob.identityKey, 'inbox', body))).toBe('200 success')
        accepted.push(body)
      }
    })
    await expect.poll(() => accepted.length).toBeGreaterThan(500)
    const before = [...accepted]
    const backup = await shell.json(['backup', 'backup.db'])
    expect(accepted.length).toBeGreaterThan(before.length)
    sending = false
    await Promise.all(senders)
    await server.stop('SIGKILL')

    const elsewhere = new Shell({ DB_SOURCE: 'data/restored.db' })
    const done = await elsewhere.json(['restore', shell.path('backup.db')])
    expect(done).toMatchObject({ messages: backup.messages, keyMissing: true })
    const restored = new Set(await inboxAt((await elsewhere.serve()).url))
    expect(before.filter((body) => !restored.has(body))).toEqual([])
    expect(restored.size).toBe(backup.messages)
    expect((await elsewhere.json(['stats'])).messages).toBe(backup.messages)
  })

  it("wait for the server to stop, and keep a killed one's database whole beside the backup", async () => {
    const { shell, server, alice } = await backedUp()
    await alice.send(bob.identityKey, 'inbox', 'after')
    expect(await shell.failure(['restore', 'backup.db'])).toContain('A server is running')
    await server.stop('SIGKILL')

    const { previous } = await shell.json(['restore', 'backup.db'])
    const again = await shell.serve()
    expect([again.identityKey, await inboxAt(again.url)]).toEqual([server.identityKey, ['before']])
    expect(await inboxAt((await shell.serve({ DB_SOURCE: previous })).url)).toEqual(['before', 'after'])
  })

  it('write a private file, into a folder too, and replace nothing unasked', async () => {
    const { shell } = await backedUp()
    expect(statSync(shell.path('backup.db')).mode & 0o777).toBe(0o600)
    expect(await shell.failure(['backup', 'backup.db'])).toContain('--force')
    expect(await shell.text(['backup', 'backup.db', '--force'])).toMatch(/1 messages.*messagebox\.db\.key/s)
    expect(await shell.failure(['backup', './messagebox.db', '--force'])).toContain("the server's own files")
    expect(await shell.failure(['backup', 'nightly/'])).toContain('There is no folder nightly')
    mkdirSync(shell.path('nightly'))
    await shell.text(['backup', 'nightly'])
    expect(readdirSync(shell.path('nightly'))).toEqual([expect.stringMatching(/^messagebox-\d+T\d+Z\.db$/)])
  })

  it('refuse a damaged backup, and replace a damaged database', async () => {
    const { shell, server } = await backedUp()
    await server.stop()
    const good = readFileSync(shell.path('backup.db'))
    writeFileSync(shell.path('cut.db'), good.subarray(0, good.length / 2))
    writeFileSync(shell.path('holed.db'), Buffer.from(good).fill(0xff, 3 * 4096, 6 * 4096))
    writeFileSync(shell.path('empty.db'), '')
    const files = shell.files()
    for (const name of ['cut.db', 'holed.db', 'empty.db', 'messagebox.db.key', 'absent.db']) {
      expect(await shell.failure(['restore', name])).toContain(name)
    }
    expect(shell.files()).toEqual(files)

    writeFileSync(shell.path('messagebox.db'), good.subarray(100))
    await shell.text(['restore', 'backup.db'])
    expect(await inboxAt((await shell.serve()).url)).toEqual(['before'])
  })
})

it('stats and fees read beside a running server', async () => {
  const services = await new ScriptedServices().start()
  onTestFinished(() => services.close())
  const env = { DB_DRIVER: 'sqlite3', HEADERS_URL: services.url, ARC_URL: services.url, MESSAGEBOX_FEES: '@jobs=50' }
  const { server, url } = await ownServer(env)
  const from = PrivateKey.fromRandom()
  const alice = await HttpPeer.open(url, new KeyWallet(from.toHex()))
  const payments = await Promise.all([50, 70].map((satoshis) => pay([{ to: server.identityKey, satoshis, from }])))
  for (const payment of payments) await alice.send(bob.identityKey, '@jobs', 'work', {}, payment)
  await alice.send(alice.key, 'a\u202Eb', 'hello')
  await alice.setFee('inbox', -1)
  await alice.post('/registerDevice', { fcmToken: 'token' })

  const shell = new Shell(server.env)
  const stats = await shell.json(['stats'])
  expect(stats).toMatchObject({ messages: 3, recipients: 2, permissions: 1, devices: 1, queuedPushes: 0 })
  expect(await shell.text(['stats'])).toMatch(/^@jobs +2 .*\na\\u202eb +1 +5 bytes$/m)
  expect(await shell.json(['fees'])).toMatchObject({ fees: 2, satoshis: 120, uncollectedSatoshis: 120 })
  expect(await shell.text(['fees'])).toMatch(/^Total +2 +120 +120$/m)

  const rows = (await shell.text(['fees', 'export'])).trim().split('\n')
  expect(rows.map((row) => row.split(',').slice(1, 4)).sort()).toEqual([
    ["'@jobs", '50', alice.key],
    ["'@jobs", '70', alice.key],
    ['messageBox', 'satoshis', 'sender'],
  ])
  const { derivationPrefix, derivationSuffix } = payments[0]!.outputs[0]!.paymentRemittance
  const transaction = Buffer.from(payments[0]!.tx).toString('base64')
  expect(await shell.json(['fees', 'export'])).toContainEqual(
    expect.objectContaining({ satoshis: 50, derivationPrefix, derivationSuffix, transaction }),
  )
})
