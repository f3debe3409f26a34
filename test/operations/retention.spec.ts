import { expect, it, onTestFinished } from 'vitest'
import { RetentionStore } from '../../apps/server/src/operations/retention/retention.store'
import { Database } from '../../apps/server/src/storage/database'
import { startServer } from '../support/server'
import { HttpPeer } from '../support/wire'

const DAY_MS = 86_400_000

async function world() {
  const server = await startServer()
  onTestFinished(server.close)
  const database = () => server.app.get(Database)
  const run = (sql: string, ...values: (string | number)[]) => database().write((tx) => tx.query<any>(sql, values))
  return { server, database, run, alice: await HttpPeer.open(server.url), bob: await HttpPeer.open(server.url) }
}

it('deletes what is old, keeps whatever may carry money, and frees the quota', async () => {
  const { server, run, alice, bob } = await world()
  const kept = ['archive', 'payment_inbox', 'payment_request_responses', 'payment_requests', 'simple_token_inbox']
  for (const box of [...kept, 'paid']) await alice.send(bob.key, box, 'old')
  // More than a batch, in a box that is swept last.
  for (let batch = 0; batch < 5; batch++) {
    const one = (n: number) => ({ recipient: bob.key, messageBox: 'talk', messageId: `${batch}-${n}`, body: 'old' })
    await alice.post('/sendMessages', { messages: Array.from({ length: 90 }, (_, n) => one(n)) })
  }
  await run('UPDATE messages SET created_at = ?', Date.now() - 8 * DAY_MS)
  await run(`UPDATE messages SET payment = '{}' WHERE message_box = 'paid'`)
  await alice.send(bob.key, 'recent', 'young')
  await run(`UPDATE messages SET created_at = ? WHERE message_box = 'recent'`, Date.now() - 6 * DAY_MS)
  const boxes = async () => (await run('SELECT message_box FROM messages')).map((row) => row.message_box).sort()
  expect(await boxes()).toHaveLength(457)

  await server.restart({ RETENTION_DAYS: '7', RETENTION_KEEP_BOXES: 'archive' })
  await expect.poll(boxes).toEqual([...kept, 'paid', 'recent'].sort())
  const bytes = Number((await run('SELECT SUM(size) AS bytes FROM messages'))[0].bytes)
  expect(await run('SELECT messages, bytes FROM inbox_usage')).toEqual(Array(2).fill({ messages: 7, bytes }))
})

it('spares a new message that took the id of an expired one', async () => {
  const { database, alice, bob } = await world()
  const store = new RetentionStore(database())
  await alice.send(bob.key, 'inbox', 'old', { messageId: 'same' })
  const seen = await store.after({ recipient: '', messageBox: '', sequence: 0 }, 10)
  await bob.acknowledge('same')
  await alice.send(bob.key, 'inbox', 'new', { messageId: 'same' })

  expect(await store.remove(seen)).toBe(0)
  expect(await bob.contents('inbox')).toEqual(['new'])
})

it('gives the lease to one holder until it ends or is released', async () => {
  const { database } = await world()
  const [first, second] = [new RetentionStore(database()), new RetentionStore(database())]
  const tomorrow = Date.now() + DAY_MS
  expect([await first.lease(tomorrow), await second.lease(tomorrow)]).toEqual([true, false])
  expect([await first.lease(0), await second.lease(tomorrow)]).toEqual([true, true])
  await first.release()
  expect(await first.lease(tomorrow)).toBe(false)
  await second.release()
  expect(await first.lease(tomorrow)).toBe(true)
})
