import { expect, test } from 'vitest'
import type { Parcel } from '../../apps/server/src/messages/message'
import { MessageStore } from '../../apps/server/src/messages/message.store'
import { PermissionStore } from '../../apps/server/src/permissions/permission.store'
import { Database } from '../../apps/server/src/storage/database'
import { useServer } from './fixture'

const box = useServer()

/** Rows that share a statement reach SQLite inside one JSON text, which must take none of these for anything else. */
const NAMES = [
  ...['"', '\\', '\\\\"', '\\u0041', '\\u0000', '\\n', "it's ? $1", '%_', '/* */', ' padded '],
  ...['👋', '\u{10ffff}', 'a\u2028\u2029', '\ufeff.', '\ufffd\uffff', 'é', 'e\u0301'],
  ...['null', 'true', '[1, 2]', '{"a": 1}', '"quoted"', '$[0]'],
  ...['1', '01', '1.0', '-0', '1e3', '0x10', '9007199254740993', '123456789012345678901234567890'],
]
const BODIES = [...NAMES, 'nul \0', '\r\n\t\x7f', 'lone \ud800', '\udc00\ud800', { n: 2 ** 53 - 1, list: [0.1, null] }]

function parcel(sender: string, recipient: string, messageBox: string, submittedId: string, content: unknown): Parcel {
  const body = JSON.stringify(content)
  const copies = [{ recipient, submittedId }]
  return { sender, messageBox, body, bodyBytes: Buffer.byteLength(body), idempotent: false, copies, alongside: [] }
}

async function inOneCommit<T>(writes: Promise<T>[]): Promise<T[]> {
  const sizes: number[] = []
  box.server.app.get(Database).writes.onCommit = (size) => sizes.push(size)
  const results = await Promise.all(writes)
  expect(Math.max(...sizes)).toBeGreaterThanOrEqual(writes.length)
  return results
}

test.each([
  ['short', BODIES],
  ['short and long', [...BODIES, '👋"\\'.repeat(5000)]],
])('%s bodies that share a commit come back exactly, in order', async (_name, bodies) => {
  const [[alice, bob], store] = [await box.peers(), box.server.app.get(MessageStore)]
  const admissions = await inOneCommit(
    bodies.map((body, index) => store.append(parcel(alice.key, bob.key, 'inbox', `m${index}`, body))),
  )
  expect(await bob.contents('inbox')).toEqual(bodies)
  // A sequence is an integer of sixteen digits.
  const { messages } = await store.page(bob.key, { messageBox: 'inbox', limit: 100, offset: 0, after: 0 })
  expect(messages.map(({ sequence }) => sequence)).toEqual(admissions.map(({ stored }) => stored[0]?.sequence))
})

test('names that share a commit are stored, recognised, counted and removed exactly', async () => {
  const [[alice, bob], store] = [await box.peers(), box.server.app.get(MessageStore)]
  const sendAll = () => inOneCommit(NAMES.map((name) => store.append(parcel(alice.key, bob.key, name, name, 'x'))))
  const totals = () =>
    box.server.app
      .get(Database)
      .read((sql) =>
        sql.query('SELECT sender, messages, bytes FROM inbox_usage WHERE recipient = ? ORDER BY sender', [bob.key]),
      )

  await sendAll()
  expect((await sendAll()).map(({ receipts }) => receipts[0]?.duplicate)).toEqual(NAMES.map(() => true))
  for (const name of NAMES) expect(await bob.list(name)).toMatchObject([{ messageId: name }])
  const held = { messages: NAMES.length, bytes: 3 * NAMES.length }
  expect(await totals()).toEqual(['', alice.key].map((sender) => ({ sender, ...held })))

  expect(await inOneCommit(NAMES.map((name) => store.remove(bob.key, [name])))).toEqual(NAMES.map((name) => [name]))
  expect(await totals()).toEqual([{ sender: '', messages: 0, bytes: 0 }])
})

test('fees that are looked up together find their rules, and a remembered fee gives way to a new rule', async () => {
  const [[alice, bob], store] = [await box.peers(), box.server.app.get(PermissionStore)]
  const keys = NAMES.map((messageBox) => ({ recipient: bob.key, messageBox, sender: alice.key }))
  expect(await store.feesFor(keys)).toEqual(NAMES.map(() => undefined))
  await Promise.all(NAMES.map((name, index) => bob.setFee(name, index - 1)))
  expect(await store.feesFor(keys)).toEqual(NAMES.map((_, index) => index - 1))
})
