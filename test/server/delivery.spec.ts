import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { MessageStore } from '../../apps/server/src/messages/message.store'
import { Database } from '../../apps/server/src/storage/database'
import { publishedClient } from '../support/published'
import { ownServer, useServer, verdict } from './fixture'

const box = useServer()

test('the published client sends, hears, lists and acknowledges', async () => {
  const [alice, bob] = [publishedClient(box.url), publishedClient(box.url)]
  const heard: unknown[] = []
  await bob.listenForLiveMessages({ messageBox: 'chat', onMessage: ({ body }) => heard.push(body) })
  await alice.sendMessage({ recipient: bob.key, messageBox: 'chat', body: 'by HTTP' })
  await alice.sendLiveMessage({ recipient: bob.key, messageBox: 'chat', body: 'by socket' })
  await expect.poll(() => heard).toEqual(['by HTTP', 'by socket'])

  const messageIds = (await bob.listMessages({ messageBox: 'chat' })).map(({ messageId }) => messageId)
  expect(messageIds).toHaveLength(2)
  await bob.acknowledgeMessage({ messageIds })
  expect(await bob.listMessages({ messageBox: 'chat' })).toEqual([])
  await Promise.all([alice.disconnectWebSocket(), bob.disconnectWebSocket()])
})

test('bodies and names come back exactly', async () => {
  const [alice, bob] = await box.peers()
  const bodies = ['nul \0 here', 'lone \ud800 surrogate', '👋 "\\ \u2028', '  ', '007', { __proto__x: [1, null] }, []]
  for (const body of bodies) await alice.send(bob.key, "it's ? $1", body)
  expect(await bob.contents("it's ? $1")).toEqual(bodies)

  const names = ['é', 'e\u0301', 'É', 'e', 'e ', '1', '01']
  for (const name of names) await alice.send(bob.key, name, name, { messageId: name })
  for (const name of names) expect(await bob.list(name)).toMatchObject([{ messageId: name, content: name }])
})

describe('message ids', () => {
  const id = { messageId: 'same' }

  test('a retry is a duplicate while its message waits, and no longer', async () => {
    const [alice, bob] = await box.peers()
    const answers = await Promise.all([1, 2, 3].map(() => alice.send(bob.key, 'inbox', 'hi', id)))
    expect(answers.filter(({ json }) => json.results[0].duplicate)).toHaveLength(2)
    await bob.acknowledge('same')
    await alice.send(bob.key, 'inbox', 'hi', id)
    expect(await bob.contents('inbox')).toEqual(['hi'])
  })

  test('another message under a taken id gets a fresh one, and its retries are still known', async () => {
    const [alice, bob, carol] = await box.peers()
    await alice.send(bob.key, 'inbox', 'first', id)
    expect((await carol.send(bob.key, 'inbox', 'second', id)).json.results[0].messageId).toBe('same')
    await alice.send(bob.key, 'other', 'third', id)
    await bob.acknowledge('same')
    expect((await carol.send(bob.key, 'inbox', 'second', id)).json.results[0].duplicate).toBe(true)
    expect([await bob.contents('inbox'), await bob.contents('other')]).toEqual([['second'], ['third']])
  })

  test('an idempotent send stays a duplicate for ten minutes after its acknowledgement', async () => {
    const [alice, bob] = await box.peers()
    const send = async () => (await alice.send(bob.key, 'inbox', 'hi', { ...id, idempotent: true })).json.results[0]
    const remembered = () => box.server.app.get(Database).read((sql) => sql.query('SELECT 1 FROM acknowledged'))
    await send()
    await bob.acknowledge('same')

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 9 * 60_000 })
    onTestFinished(() => void vi.useRealTimers())
    await box.server.app.get(MessageStore).forgetAcknowledged()
    expect((await send()).duplicate).toBe(true)
    vi.setSystemTime(Date.now() + 61_000)
    expect((await send()).duplicate).toBeUndefined()
    await box.server.app.get(MessageStore).forgetAcknowledged()
    expect(await remembered()).toEqual([])
  })
})

describe('pages', () => {
  test('a cursor stays right while messages are acknowledged, even all of them', async () => {
    const [alice, bob] = await box.peers()
    for (const name of 'abc') await alice.send(bob.key, 'inbox', name, { messageId: name })
    const page = async (more: object) => (await bob.post('/listMessages', { messageBox: 'inbox', ...more })).json
    expect(await page({ skip: 1, limit: 1 })).toMatchObject({
      messages: [{ messageId: 'b' }],
      nextOffset: 2,
      hasMore: true,
    })
    expect((await page({ messageId: 'c' })).messages).toMatchObject([{ messageId: 'c' }])

    const first = await page({ limit: 2 })
    await bob.acknowledge('a', 'b')
    const second = await page({ after: first.cursor })
    expect(second).toMatchObject({ messages: [{ messageId: 'c' }], hasMore: false })
    await bob.acknowledge('c')
    expect(await page({ after: second.cursor })).toMatchObject({ messages: [], cursor: second.cursor })
    await alice.send(bob.key, 'inbox', 'd', { messageId: 'd' })
    expect((await page({ after: second.cursor })).messages).toMatchObject([{ messageId: 'd' }])
  })

  test('a page ends at its size, and holds at least one message', async () => {
    const [alice, bob] = await (await ownServer({ MAX_PAGE_BYTES: '100' })).peers()
    for (const size of [500, 50, 50, 1]) await alice.send(bob.key, 'inbox', 'x'.repeat(size))
    const pages = await Promise.all(
      [0, 1, 3].map((offset) => bob.post('/listMessages', { messageBox: 'inbox', offset })),
    )
    expect(pages.map(({ json }) => [json.messages.length, json.hasMore])).toEqual([
      [1, true],
      [2, true],
      [1, false],
    ])
  })
})

describe('several recipients get a message all or none', () => {
  test('where one has blocked it', async () => {
    const [alice, bob, carol] = await box.peers()
    await carol.setFee('news', -1, alice.key)
    const answer = await alice.send('', 'news', 'hi', {
      recipient: undefined,
      recipients: [bob.key, carol.key],
      messageId: ['1', '2'],
    })
    expect([verdict(answer), answer.json.blockedRecipients]).toEqual(['403 ERR_DELIVERY_BLOCKED', [carol.key]])
    expect(await bob.list('news')).toEqual([])
  })

  test('where one is full', async () => {
    const [alice, bob, carol] = await (await ownServer({ MAX_INBOX_MESSAGES: '10' })).peers()
    await alice.send(carol.key, 'news', 'fills her share')
    const answer = await alice.send(bob.key, 'news', 'hi', { recipients: [bob.key, carol.key], messageId: ['1', '2'] })
    expect(verdict(answer)).toBe('429 ERR_SENDER_QUOTA_EXCEEDED')
    expect(verdict(await alice.send(bob.key, 'news', 'alone', { messageId: '1' }))).toBe('200 success')
    expect(await bob.contents('news')).toEqual(['alone'])
  })
})

test('quotas hold under a race, survive a restart, and are freed by acknowledging', async () => {
  const own = await ownServer({ MAX_INBOX_MESSAGES: '5', MAX_SENDER_PERCENT: '60' })
  const [alice, bob, carol] = await own.peers()
  const flood = async (sender: typeof alice) =>
    (await Promise.all(Array.from({ length: 6 }, () => sender.send(bob.key, 'inbox', 'x')))).map(verdict).sort()
  expect(await flood(alice)).toEqual([
    ...Array(3).fill('200 success'),
    ...Array(3).fill('429 ERR_SENDER_QUOTA_EXCEEDED'),
  ])
  expect(await flood(carol)).toEqual([
    ...Array(2).fill('200 success'),
    ...Array(4).fill('429 ERR_INBOX_QUOTA_EXCEEDED'),
  ])

  await own.server.restart()
  const [dave] = await own.peers()
  expect(verdict(await dave.send(bob.key, 'other', 'x'))).toBe('429 ERR_INBOX_QUOTA_EXCEEDED')
  const bobAgain = await bob.reopen()
  await bobAgain.acknowledge((await bobAgain.list('inbox'))[0].messageId)
  expect(verdict(await dave.send(bob.key, 'other', 'x'))).toBe('200 success')
})

test('one identity sets a bounded number of permissions, and can still change them', async () => {
  const [bob] = await (await ownServer({ MAX_PERMISSIONS: '1' })).peers()
  const answers = [await bob.setFee('a', 1), await bob.setFee('b', 1), await bob.setFee('a', -1)]
  expect(answers.map(verdict)).toEqual(['200 success', '429 ERR_PERMISSION_QUOTA_EXCEEDED', '200 success'])
})
