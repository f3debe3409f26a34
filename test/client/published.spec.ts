import { describe, expect, it, onTestFinished } from 'vitest'
import { bodiesIn, hear, idsOf, newClient, numbered, sendAll } from '../support/clients'
import { startFaultProxy } from '../support/fault-proxy'
import { startPlainServer } from '../support/plain-server'
import { publishedClient } from '../support/published'
import { serverPerFile } from './servers'

const server = serverPerFile()
const messageBox = 'inbox'

function published(url: string) {
  const client = publishedClient(url)
  onTestFinished(() => client.disconnectWebSocket())
  return client
}

describe.each([
  ['our server', async () => server.url],
  ['a server without our additions', async () => (await startPlainServer()).url],
])('with the published client, on %s', (_name, start) => {
  it('exchanges text and objects both ways', async () => {
    const url = await start()
    const [ours, theirs] = [newClient(url), published(url)]
    for (const [from, to] of [
      [ours, theirs],
      [theirs, ours],
    ] as const) {
      await from.sendMessage({ recipient: to.key, messageBox, body: 'grüß dich 👋' })
      await from.sendMessage({ recipient: to.key, messageBox, body: { nested: [1, { two: 2 }] } })
      await from.sendMessage({ recipient: to.key, messageBox, body: { plain: true }, skipEncryption: true })
      expect(await bodiesIn(to)).toEqual(['grüß dich 👋', { nested: [1, { two: 2 }] }, { plain: true }])
    }
  })

  it('exchanges live messages both ways', async () => {
    const url = await start()
    const [ours, theirs] = [newClient(url), published(url)]
    const [weHeard, theyHeard] = [await hear(ours), await hear(theirs)]
    // Its join is not confirmed, but this answer comes after it.
    await theirs.sendLiveMessage({ recipient: ours.key, messageBox, body: { from: 'them' } })
    await ours.sendLiveMessage({ recipient: theirs.key, messageBox, body: { from: 'us' } })
    await expect.poll(() => [weHeard, theyHeard]).toEqual([['{"from":"them"}'], ['{"from":"us"}']])
  })

  it('takes the same text again, although its id is the same', async () => {
    const url = await start()
    const proxy = await startFaultProxy(url)
    const [ours, theirs] = [newClient(proxy.url), published(url)]
    const heard = await hear(ours)
    let handled = 0
    await ours.subscribe('jobs', () => handled++)
    for (let round = 1; round <= 4; round++) {
      if (round % 2 === 0) proxy.cutAll()
      const { messageId } = await theirs.sendLiveMessage({ recipient: ours.key, messageBox, body: 'ping' })
      await theirs.sendLiveMessage({ recipient: ours.key, messageBox: 'jobs', body: 'work' })
      await expect.poll(() => [heard.length, handled]).toEqual([round, round])
      await ours.acknowledgeMessage({ messageIds: [messageId] })
      await expect.poll(() => bodiesIn(ours, 'jobs')).toEqual([])
    }
  })
})

describe('on a server without our additions', () => {
  it('uses none of them, and still gives each call its own result', async () => {
    const plain = await startPlainServer()
    const client = newClient(plain.url)
    const sent = await sendAll(client, client.key, numbered(10))
    expect(await bodiesIn(client)).toEqual(numbered(10))
    const calls = [idsOf(sent), ['unknown']].map((messageIds) => client.acknowledgeMessage({ messageIds }))
    expect(await Promise.allSettled(calls)).toMatchObject([{ value: 'success' }, { status: 'rejected' }])
    expect(JSON.stringify(plain.requests)).not.toMatch(/sendMessages|idempotent|"after"/)
  })

  it('takes the refusal of a repeated id after a lost answer for success', async () => {
    const proxy = await startFaultProxy((await startPlainServer()).url)
    const client = newClient(proxy.url)
    proxy.dropAnswers.push(/POST \/sendMessage/)
    expect(await sendAll(client, client.key, ['once'])).toMatchObject([{ duplicate: true }])
    expect(await bodiesIn(client)).toEqual(['once'])
  })

  it('skips nothing when pages go by offset and are acknowledged meanwhile', async () => {
    const client = newClient((await startPlainServer({ pageSize: 3 })).url)
    await sendAll(client, client.key, numbered(10))
    const streamed = []
    for await (const { messageId, body } of client.iterateMessages({ messageBox })) {
      streamed.push(body)
      await client.acknowledgeMessage({ messageIds: [messageId] })
    }
    expect(streamed).toEqual(numbered(10))
  })

  it('polls where it has no sockets', async () => {
    const plain = await startPlainServer({ sockets: false, pageSize: 3 })
    const [alice, bob] = [newClient(plain.url), newClient(plain.url)]
    await sendAll(alice, bob.key, ['old'])
    const [heard, handled] = [await hear(bob), [] as unknown[]]
    await bob.subscribe('jobs', ({ body }) => handled.push(body))
    for (const body of numbered(8)) {
      await alice.sendLiveMessage({ recipient: bob.key, messageBox, body })
      await alice.sendMessage({ recipient: bob.key, messageBox: 'jobs', body })
    }
    await expect.poll(() => [heard, handled]).toEqual([numbered(8), numbered(8)])
    expect(bob.connectionState).toBe('polling')
  })
})
