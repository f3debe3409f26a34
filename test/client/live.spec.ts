import { KeyWallet } from 'bsv-messagebox/client'
import { setImmediate as turn } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { bodiesIn, eventsOf, hear, idsOf, newClient, numbered, requestsOf, sendAll } from '../support/clients'
import { startFaultProxy } from '../support/fault-proxy'
import { serverPerFile, serverPerTest } from './servers'

const server = serverPerFile()
const pair = (url = server.url) => [newClient(url), newClient(url)] as const
const messageBox = 'inbox'

function gate() {
  let open!: () => void
  return Object.assign(new Promise<void>((resolve) => (open = resolve)), { open })
}

describe('live sends', () => {
  it('go over the socket, and each gets its own answer', async () => {
    const [alice, bob] = pair()
    const [heard, requests] = [await hear(bob), requestsOf(alice)]
    const bodies = numbered(300)
    const sent = await Promise.all(
      bodies.map((body) => alice.sendLiveMessage({ recipient: bob.key, messageBox, body, messageId: body })),
    )
    expect(idsOf(sent)).toEqual(bodies)
    expect(requests).toEqual([])
    await expect.poll(() => heard).toEqual(bodies)
  })

  it('fall back to HTTP for a refusal, and for a body too large for the socket, in order', async () => {
    const [alice, bob] = pair()
    const [heard, requests] = [await hear(bob), requestsOf(alice)]
    const bodies = ['before', 'x'.repeat(1_100_000), 'after']
    await Promise.all(bodies.map((body) => alice.sendLiveMessage({ recipient: bob.key, messageBox, body })))
    await expect.poll(() => heard.map((body: any) => body.length)).toEqual(bodies.map(({ length }) => length))
    expect(requests).toHaveLength(1)

    await bob.setMessageBoxPermission({ messageBox, recipientFee: -1 })
    const refused = alice.sendLiveMessage({ recipient: bob.key, messageBox, body: 'no' })
    await expect(refused).rejects.toMatchObject({ code: 'ERR_DELIVERY_BLOCKED', status: 403 })
  })

  it('never open a socket to a host that is not our own', async () => {
    const proxy = Object.assign(await startFaultProxy(server.url), { recording: true })
    const [alice, bob] = pair()
    await alice.sendLiveMessage({ recipient: bob.key, messageBox, body: 'far' }, proxy.url)
    expect(proxy.sent).toContain('POST /sendMessage')
    expect(proxy.sent).not.toContain('socket.io')
  })
})

describe('a socket', () => {
  it('stays closed, and a room left, when that is asked before they are open', async () => {
    const client = newClient(server.url)
    await Promise.all([client.initializeConnection(), client.joinRoom(messageBox), client.disconnectWebSocket()])
    expect(client.connectionState).toBe('idle')
    await Promise.all([client.joinRoom(messageBox), client.joinRoom('other'), client.leaveRoom(messageBox)])
    expect(client.getJoinedRooms()).toEqual(new Set([`${client.key}-other`]))
  })

  it('outlives a room that the server refuses', async () => {
    const client = newClient(server.url)
    await client.joinRoom(messageBox)
    await expect(client.joinRoom('x'.repeat(500))).rejects.toMatchObject({ code: 'ERR_INVALID_MESSAGEBOX' })
    await expect.poll(() => client.testSocket?.connected).toBe(true)
    expect(client.getJoinedRooms().size).toBe(1)
  })

  it('is not waited for after a live send to a server that has none', async () => {
    const client = newClient((await serverPerTest({ ENABLE_WEBSOCKETS: 'false' })).url)
    await client.sendLiveMessage({ recipient: client.key, messageBox, body: 'over HTTP' })
    expect([client.connectionState, await bodiesIn(client)]).toEqual(['idle', ['over HTTP']])
  })
})

describe('a listener', () => {
  it('hears only what is new, as text, until it leaves', async () => {
    const [alice, bob] = pair()
    await sendAll(alice, bob.key, ['old'])
    const [heard, other] = [await hear(bob), await hear(bob, 'other')]
    await sendAll(alice, bob.key, [{ n: 1 }])
    await expect.poll(() => heard).toEqual(['{"n":1}'])
    expect(bob.getJoinedRooms()).toEqual(new Set([`${bob.key}-inbox`, `${bob.key}-other`]))

    await bob.leaveRoom(messageBox)
    await sendAll(alice, bob.key, ['unheard'])
    await sendAll(alice, bob.key, ['later'], 'other')
    await expect.poll(() => other).toEqual(['later'])
    expect(heard).toHaveLength(1)

    const again = await hear(bob)
    await sendAll(alice, bob.key, ['back'])
    await expect.poll(() => again).toEqual(['back'])
    await bob.disconnectWebSocket()
    expect([bob.connectionState, bob.getJoinedRooms().size, bob.testSocket]).toEqual(['idle', 0, undefined])
  })

  it('hears what is sent while it is still starting, if the room was joined', async () => {
    const [alice, bob] = pair()
    await sendAll(alice, bob.key, ['old'])
    await bob.joinRoom(messageBox)
    const { fetchBytes } = bob.authFetch
    const sent = gate()
    bob.authFetch.fetchBytes = (...args) => sent.then(() => fetchBytes.apply(bob.authFetch, args))

    const starting = hear(bob)
    await sendAll(alice, bob.key, ['early'])
    sent.open()
    const heard = await starting
    await sendAll(alice, bob.key, ['late'])
    await expect.poll(() => heard).toEqual(['early', 'late'])
  })

  it.each(['cut', 'stalled'])('gets what it missed while its link was %s, each once', async (fault) => {
    const proxy = await startFaultProxy(server.url)
    const [alice, bob] = [newClient(server.url), newClient(proxy.url, { timing: { heartbeatMs: 100, socketMs: 1500 } })]
    const states = eventsOf(bob, 'state')
    const heard = await hear(bob)
    await sendAll(alice, bob.key, ['one'])
    await expect.poll(() => heard).toEqual(['one'])

    if (fault === 'cut') Object.assign(proxy, { refusing: true }).cutAll()
    else proxy.stall(({ isWebSocket }) => isWebSocket)
    await sendAll(alice, bob.key, ['two', 'three'])
    await expect.poll(() => states.map(({ state }) => state)).toContain('reconnecting')
    proxy.refusing = false
    await expect.poll(() => bob.connectionState).toBe('connected')
    await sendAll(alice, bob.key, ['four'])

    await expect.poll(() => heard).toEqual(['one', 'two', 'three', 'four'])
    expect(states.slice(0, 3).map(({ state }) => state)).toEqual(['connecting', 'connected', 'reconnecting'])
  })

  it('polls a server that has no sockets', async () => {
    const [alice, bob] = pair((await serverPerTest({ ENABLE_WEBSOCKETS: 'false' })).url)
    const heard = await hear(bob)
    for (const body of numbered(3)) await alice.sendLiveMessage({ recipient: bob.key, messageBox, body })
    await expect.poll(() => heard).toEqual(numbered(3))
    expect(bob.connectionState).toBe('polling')
  })

  it('works under a routing prefix', async () => {
    const [alice, bob] = pair(`${new URL((await serverPerTest({ ROUTING_PREFIX: '/api' })).url).origin}/api/`)
    const heard = await hear(bob)
    await sendAll(alice, bob.key, ['prefixed'])
    await expect.poll(() => heard).toEqual(['prefixed'])
    expect(bob.connectionState).toBe('connected')
  })

  it('goes on after it has thrown', async () => {
    const [alice, bob] = pair()
    const failures = eventsOf(bob, 'messageFailed')
    await bob.listenForLiveMessages({ messageBox, onMessage: () => Promise.reject(new Error('a bug')) })
    const sent = await sendAll(alice, bob.key, numbered(2))
    await expect.poll(() => idsOf(failures)).toEqual(idsOf(sent))
  })
})

describe('a subscription', () => {
  it('gives the backlog and then live messages, and acknowledges only what was handled', async () => {
    const [alice, bob] = pair()
    await sendAll(alice, bob.key, ['first', { second: true }])
    const [handled, held] = [[] as unknown[], gate()]
    const subscription = await bob.subscribe(messageBox, ({ body }) => handled.push(body) && held)
    await expect.poll(() => handled).toEqual(['first'])
    expect(await bodiesIn(bob)).toHaveLength(2)

    held.open()
    await subscription.caughtUp
    expect(await bodiesIn(bob)).toEqual([])
    await sendAll(alice, bob.key, ['third'])
    await expect.poll(() => handled).toEqual(['first', { second: true }, 'third'])
    await subscription.close()
    expect([await bodiesIn(bob), bob.connectionState]).toEqual([[], 'idle'])
  })

  it('retries a handler that throws, then leaves the message in the box and goes on', async () => {
    const [alice, bob] = pair()
    const [, poison] = await sendAll(alice, bob.key, ['flaky', 'poison', 'fine'])
    const [calls, errors] = [[] as unknown[], [] as unknown[]]
    const handler = ({ body }: any) => {
      if (calls.push(body) === 1 || body === 'poison') throw new Error('no')
    }
    const onError = ({ code }: any, messageId: string) => errors.push([code, messageId])
    await (
      await bob.subscribe(messageBox, handler, { maxAttempts: 3, retryDelayMs: 1, onError })
    ).caughtUp
    expect(calls).toEqual(['flaky', 'flaky', 'poison', 'poison', 'poison', 'fine'])
    expect(errors).toEqual([['ERR_HANDLER_FAILED', poison!.messageId]])
    expect(await bodiesIn(bob)).toEqual(['poison'])
  })

  it('hands over a spoilt message as marked, but keeps one that a locked wallet could not read', async () => {
    const walletClient = KeyWallet.random()
    const [alice, bob] = [newClient(server.url), newClient(server.url, { walletClient })]
    const recipient = walletClient.identityKey
    const handled: unknown[] = []
    const failures = eventsOf(bob, 'messageFailed')
    await alice.sendMessage({ recipient, messageBox, body: { encryptedMessage: 'AAAA' }, skipEncryption: true })
    await (
      await bob.subscribe(messageBox, (message) => handled.push(message), { retryDelayMs: 1 })
    ).caughtUp

    const { decrypt } = walletClient
    walletClient.decrypt = () => Promise.reject(new Error('locked'))
    await sendAll(alice, recipient, ['precious'])
    await expect.poll(() => failures).toMatchObject([{ error: { cause: { code: 'ERR_WALLET' } } }])
    walletClient.decrypt = decrypt
    expect(handled).toMatchObject([{ undecryptable: true }])
    expect(await bodiesIn(bob)).toEqual(['precious'])
  })

  it('is drained by close(): the running handler finishes, replies and is acknowledged', async () => {
    const [alice, bob] = pair()
    await sendAll(alice, bob.key, ['running', 'waiting'])
    const [started, held] = [gate(), gate()]
    await bob.subscribe(messageBox, async ({ sender }) => {
      started.open()
      await held
      await sendAll(bob, sender, ['reply'])
    })
    await started
    const closing = bob.close()
    await turn()
    held.open()
    await closing

    expect(await bodiesIn(newClient(server.url, {}, bob.privateKey))).toEqual(['waiting'])
    expect(await bodiesIn(alice)).toEqual(['reply'])
    expect(bob.connectionState).toBe('closed')
    await expect(bodiesIn(bob)).rejects.toMatchObject({ code: 'ERR_CLIENT_CLOSED' })
  })

  it('is not held open for ever by a handler that hangs', async () => {
    const bob = newClient(server.url, { timing: { drainMs: 50 } })
    await sendAll(bob, bob.key, ['stuck'])
    const started = gate()
    await bob.subscribe(messageBox, () => (started.open(), gate()))
    await started
    await bob.close()
    expect(await bodiesIn(newClient(server.url, {}, bob.privateKey))).toEqual(['stuck'])
  })
})
