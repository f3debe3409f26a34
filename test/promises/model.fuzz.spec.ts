import fc from 'fast-check'
import { expect, it, onTestFinished } from 'vitest'
import { fuzzing } from '../support/fuzz'
import { startServer } from '../support/server'
import { HttpPeer, SocketPeer } from '../support/wire'
import { LIMITS, Model } from './model'
import { BOXES, COMMANDS, expectListed, PEOPLE, type World } from './model-commands'
import { times } from './support'

it('answers random sends, lists, acknowledgements and permission changes as the model does', async () => {
  const server = await startServer({
    RATE_LIMIT_PER_SECOND: '0',
    MAX_INBOX_MESSAGES: String(LIMITS.inboxMessages),
    MAX_INBOX_BYTES: String(LIMITS.inboxBytes),
    MAX_SENDER_PERCENT: String(LIMITS.senderPercent),
    MAX_PAGE_BYTES: String(LIMITS.pageBytes),
    MAX_PERMISSIONS: String(LIMITS.permissions),
  })
  onTestFinished(() => server.close())
  const seen = new Set<string>()
  const newPerson = async () => {
    const http = await HttpPeer.open(server.url)
    return { http, socket: await SocketPeer.open(server.url, http.wallet) }
  }

  const property = fc.asyncProperty(fc.commands(COMMANDS, { maxCommands: 80, size: 'max' }), async (commands) => {
    const model = new Model()
    const world: World = { people: await Promise.all(times(PEOPLE, newPerson)), cursors: new Map(), seen }
    try {
      await fc.asyncModelRun(() => ({ model, real: world }), commands)
      for (const { http } of world.people) {
        for (const box of BOXES) expectListed(await http.list(box), model.box(http.key, box), world)
      }
    } finally {
      for (const { socket } of world.people) socket.close()
    }
  })
  await fc.assert(property, fuzzing(30))

  // Agreement says little about a rule that no run reached.
  expect([...seen].sort()).toEqual([
    'ERR_DELIVERY_BLOCKED',
    'ERR_INBOX_QUOTA_EXCEEDED',
    'ERR_MISSING_PAYMENT_TX',
    'ERR_PERMISSION_QUOTA_EXCEEDED',
    'ERR_SENDER_QUOTA_EXCEEDED',
    'duplicate',
    'fresh id',
    'page full of bytes',
    'success',
  ])
})
