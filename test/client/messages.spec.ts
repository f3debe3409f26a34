import { PrivateKey, ProtoWallet, PublicKey } from '@bsv/sdk'
import { KeyWallet, MessageBoxClient, MessageBoxError, RemittanceAdapter } from 'bsv-messagebox/client'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { resolverFor } from '../support/advertisements'
import { bodiesIn, bodiesOf, eventsOf, hear, idsOf, newClient, numbered, requestsOf, sendAll } from '../support/clients'
import { deadHost, startFaultProxy } from '../support/fault-proxy'
import { serverPerFile, serverPerTest } from './servers'

const server = serverPerFile({ RATE_LIMIT_PER_SECOND: '0' })
const pair = () => [newClient(server.url), newClient(server.url)] as const
const messageBox = 'inbox'

describe('sending and listing', () => {
  it("makes every request through the app's own fetch", async () => {
    const paths: string[] = []
    const client = newClient(server.url, {
      fetch: (url, init) => (paths.push(new URL(url).pathname), fetch(url, init)),
    })
    await client.listMessages({ messageBox })
    expect(paths).toEqual(['/info', '/.well-known/auth', '/listMessages'])
  })

  it('carries text and objects, and keeps text that looks like a number as text', async () => {
    const [alice, bob] = pair()
    const bodies = [
      'hello',
      { a: [1, 2] },
      [1],
      '42',
      'null',
      '{broken',
      '\ufeffmark 🎉',
      { message: 'inner' },
      'hello',
    ]
    const sent = await sendAll(alice, bob.key, bodies)
    const listed = await bob.listMessages({ messageBox })
    expect(bodiesOf(listed)).toEqual(bodies)
    expect(idsOf(listed)).toEqual(idsOf(sent))
    expect(listed[0]).toMatchObject({
      sender: alice.key,
      encrypted: true,
      created_at: expect.stringMatching(/^\d{4}-/),
    })
    expect(await bob.acknowledgeMessage({ messageIds: idsOf(listed) })).toBe('success')
    expect(await bodiesIn(bob)).toEqual([])
  })

  it('works as the published README drives it, with no overlay to be had', async () => {
    const walletClient = new ProtoWallet(PrivateKey.fromRandom())
    const client = newClient(server.url, { walletClient, overlay: await deadHost() })
    await client.init()
    await client.initializeConnection()
    await client.sendMessage({ recipient: await client.getIdentityKey(), messageBox, body: 'to myself' })
    expect(await bodiesIn(client)).toEqual(['to myself'])
  })

  it('takes any spelling of a key', async () => {
    const [alice, bob] = pair()
    const uncompressed = PublicKey.fromString(bob.key).encode(false, 'hex') as string
    for (const recipient of [bob.key.toUpperCase(), uncompressed, `did:bsv:${bob.key}`, ` ${bob.key} `]) {
      await alice.sendMessage({ recipient, messageBox, body: 'found' })
    }
    expect(await bodiesIn(bob)).toEqual(Array(4).fill('found'))
  })

  it('marks an undecryptable message, and lists the others', async () => {
    const [alice, bob] = pair()
    for (const body of [{ encryptedMessage: 'AAAA' }, { encryptedMessage: '!' }, 'plain']) {
      await alice.sendMessage({ recipient: bob.key, messageBox, body, skipEncryption: true })
    }
    expect(await bob.listMessagesLite({ messageBox })).toMatchObject([
      { undecryptable: true },
      { undecryptable: true },
      { body: 'plain', encrypted: false },
    ])
  })

  it('encrypts for each of several recipients, and puts no plaintext on the wire', async () => {
    const proxy = Object.assign(await startFaultProxy(server.url), { recording: true })
    const [alice, bob, carol, dave] = [newClient(proxy.url), ...pair(), newClient(server.url)]
    await dave.setMessageBoxPermission({ messageBox, recipientFee: -1 })
    const recipients = [bob.key, `did:bsv:${carol.key}`, dave.key, bob.key]
    const result = await alice.sendMesagetoRecepients({ recipients, messageBox, body: 'the secret' })
    await alice.sendMessage({ recipient: bob.key, messageBox, body: 'the secret', note: 'the secret' } as any)

    expect(result).toMatchObject({ status: 'success', blocked: [dave.key], failed: [] })
    expect(result.sent.map(({ recipient }) => recipient)).toEqual([bob.key, carol.key])
    expect([await bodiesIn(bob), await bodiesIn(carol)]).toEqual([['the secret', 'the secret'], ['the secret']])
    expect(proxy.sent).toContain('encryptedMessage')
    expect(proxy.sent).not.toContain('the secret')
  })

  it('follows pages, also while they are being acknowledged', async () => {
    const [alice, bob] = pair()
    await sendAll(alice, bob.key, numbered(2100))
    expect(await bodiesIn(bob)).toEqual(numbered(2100))

    const [streamed, acknowledged] = [[] as unknown[], [] as unknown[]]
    for await (const { messageId, body } of bob.iterateMessages({ messageBox })) {
      streamed.push(body)
      acknowledged.push(bob.acknowledgeMessage({ messageIds: [messageId] }))
    }
    await Promise.all(acknowledged)
    expect(streamed).toEqual(numbered(2100))
    expect(await bodiesIn(bob)).toEqual([])
  })

  it('passes the originator with every wallet call', async () => {
    const wallet = new ProtoWallet(PrivateKey.fromRandom())
    const calls = new Set<string>()
    const walletClient = new Proxy(wallet, {
      get: (_target, name: string) =>
        name in wallet
          ? (args: unknown, originator: string) => calls.add(`${name} ${originator}`) && (wallet as any)[name](args)
          : undefined,
    })
    const client = newClient(server.url, { walletClient, originator: 'app.example' })
    const heard = await hear(client)
    await client.sendLiveMessage({ recipient: await client.getIdentityKey(), messageBox, body: 'hello' })
    await expect.poll(() => heard).toEqual(['hello'])
    const methods = ['createSignature', 'decrypt', 'encrypt', 'getPublicKey', 'verifySignature']
    expect([...calls]).toEqual(expect.arrayContaining(methods.map((name) => `${name} app.example`)))
    expect([...calls].filter((call) => !call.endsWith(' app.example'))).toEqual([])
  })

  it('serves the SDK through RemittanceAdapter', async () => {
    const [alice, bob] = pair()
    const [from, to] = [new RemittanceAdapter(alice), new RemittanceAdapter(bob)]
    const heard: unknown[] = []
    await to.listenForLiveMessages({ messageBox, onMessage: (message) => heard.push(message) })
    const message = { recipient: bob.key, messageBox, body: '{"kind":"invoice"}' }
    const messageIds = [await from.sendMessage(message), await from.sendLiveMessage(message)]
    const expected = messageIds.map((messageId) => ({ ...message, messageId, sender: alice.key }))
    expect(await to.listMessages({ messageBox })).toEqual(expected)
    await expect.poll(() => heard).toEqual(expected)
    await to.acknowledgeMessage({ messageIds })
    expect(await to.listMessages({ messageBox })).toEqual([])
  })
})

describe('calls that wait at the same moment', () => {
  it('go as batches in the order of the calls, whatever order the wallet answers in', async () => {
    const wallet = KeyWallet.random()
    const encrypt = wallet.encrypt.bind(wallet)
    let delay = 50
    wallet.encrypt = async (args) => sleep(Math.max(0, (delay -= 5))).then(() => encrypt(args))
    const [alice, bob] = [newClient(server.url, { walletClient: wallet }), newClient(server.url)]
    const requests = requestsOf(alice)
    await sendAll(alice, bob.key, numbered(250))
    expect(await bodiesIn(bob)).toEqual(numbered(250))
    expect(requests.length).toBeLessThan(6)
  })

  it('each get their own result', async () => {
    const [alice, bob] = pair()
    await bob.setMessageBoxPermission({ messageBox: 'closed', recipientFee: -1 })
    const boxes = [messageBox, messageBox, 'closed', 'x'.repeat(500), messageBox]
    const sends = await Promise.allSettled(
      boxes.map((box, index) =>
        alice.sendMessage({ recipient: bob.key, messageBox: box, body: 'x', messageId: `${index}` }),
      ),
    )
    const outcomes = (settled: any[]) => settled.map(({ value, reason }) => reason?.code ?? value.messageId ?? value)
    expect(outcomes(sends)).toEqual(['0', '1', 'ERR_DELIVERY_BLOCKED', 'ERR_INVALID_MESSAGEBOX', '4'])

    const requests = requestsOf(bob)
    const acknowledge = (...ids: string[]) =>
      Promise.allSettled(ids.map((id) => bob.acknowledgeMessage({ messageIds: [id] })))
    const none = 'ERR_INVALID_ACKNOWLEDGMENT'
    expect(outcomes(await acknowledge('0', 'unknown', '1', '0'))).toEqual(['success', none, 'success', none])
    expect(requests).toHaveLength(1)
    expect(outcomes(await acknowledge('4', 'x'.repeat(500)))).toEqual(['success', 'ERR_INVALID_MESSAGE_ID'])
  })

  it('wait out a rate limit, in order, even where a batch costs more than its burst', async () => {
    const limited = await serverPerTest({ RATE_LIMIT_PER_SECOND: '10' })
    const [alice, bob] = [newClient(limited.url), newClient(limited.url)]
    const requests = requestsOf(alice)
    await sendAll(alice, bob.key, numbered(60))
    expect(await bodiesIn(bob)).toEqual(numbered(60))
    expect(requests.flatMap(({ body }) => body.messages ?? [body.message]).length).toBeGreaterThan(60)
  })
})

describe('retries', () => {
  it('deliver once where an answer was lost', async () => {
    const proxy = await startFaultProxy(server.url)
    const client = newClient(proxy.url)
    proxy.dropAnswers.push(/POST \/sendMessage/, /POST \/acknowledgeMessage/)
    const { messageId, duplicate } = await client.sendMessage({ recipient: client.key, messageBox, body: 'once' })
    expect([duplicate, await bodiesIn(client)]).toEqual([true, ['once']])
    expect(await client.acknowledgeMessage({ messageIds: [messageId] })).toBe('success')
    expect(proxy.droppedAnswers).toBe(2)
  })

  it('do not bring back an acknowledged message, unless its id is meant for reuse', async () => {
    const [alice, bob] = pair()
    for (const [idempotent, expected] of [
      [undefined, []],
      [false, ['again']],
    ] as const) {
      const message = { recipient: bob.key, messageBox, body: 'again', messageId: `id ${idempotent}`, idempotent }
      await alice.sendMessage(message)
      await bob.acknowledgeMessage({ messageIds: [message.messageId] })
      await alice.sendMessage(message)
      expect(await bodiesIn(bob)).toEqual(expected)
    }
  })
})

describe('errors', () => {
  const good = { recipient: KeyWallet.random().identityKey, messageBox, body: 'x' }
  const loop: any = {}
  loop.self = loop

  it.each([
    [{ recipient: '' }, 'ERR_RECIPIENT_REQUIRED'],
    [{ recipient: `02${'0'.repeat(64)}` }, 'ERR_INVALID_RECIPIENT_KEY'],
    [{ messageBox: ' ' }, 'ERR_INVALID_MESSAGEBOX'],
    [{ body: ' ' }, 'ERR_INVALID_MESSAGE_BODY'],
    [{ body: undefined }, 'ERR_INVALID_MESSAGE_BODY'],
    [{ body: loop }, 'ERR_INVALID_MESSAGE_BODY'],
    [{ messageId: '' }, 'ERR_INVALID_MESSAGEID'],
    [{ body: 'x'.repeat(9 * 2 ** 20), skipEncryption: true }, 'ERR_MESSAGE_BODY_TOO_LARGE'],
  ])('name what is wrong with a message, and send nothing (%#)', async (change, code) => {
    const client = newClient(server.url)
    const requests = requestsOf(client)
    await expect(client.sendMessage({ ...good, ...change } as any)).rejects.toMatchObject({ code, retryable: false })
    expect(requests).toEqual([])
  })

  it.each([
    { host: 'localhost:8080' },
    { host: 'https://user:secret@example.org' },
    { networkPreset: 'main' },
    { timing: { requestMs: NaN } },
    { walletClient: 'a private key' },
  ])('refuse the option %j', (options: any) => {
    expect(() => new MessageBoxClient({ walletClient: KeyWallet.random(), ...options })).toThrow(MessageBoxError)
  })

  it('tell a host that is away from an empty box', async () => {
    const client = newClient(await deadHost())
    const unreachable = { code: 'ERR_HOST_UNREACHABLE', retryable: true, cause: expect.any(Error) }
    await expect(client.listMessages({ messageBox })).rejects.toMatchObject(unreachable)
    await expect(client.iterateMessages({ messageBox }).next()).rejects.toMatchObject(unreachable)
    await expect(client.acknowledgeMessage({ messageIds: ['1'] })).rejects.toMatchObject(unreachable)
    await expect(client.sendLiveMessage(good)).rejects.toMatchObject(unreachable)
    await expect(client.subscribe(messageBox, () => {})).rejects.toMatchObject(unreachable)
    await expect(hear(client)).rejects.toMatchObject(unreachable)
    await expect(client.initializeConnection()).rejects.toMatchObject(unreachable)
    expect(client.connectionState).toBe('idle')
  })

  it('name the host that failed while others answered', async () => {
    const [alice, bob, dead] = [newClient(server.url), newClient(server.url, { overlay: true }), await deadHost()]
    const alias = (await startFaultProxy(server.url)).url
    bob.lookupResolver = await resolverFor(new KeyWallet(bob.privateKey), dead, alias)
    const failures = eventsOf(bob, 'hostFailed')
    const sent = await sendAll(alice, bob.key, ['here'])
    expect(await bodiesIn(bob)).toEqual(['here'])
    await bob.acknowledgeMessage({ messageIds: idsOf(sent) })
    expect(failures).toMatchObject([
      { host: dead, operation: 'list' },
      { host: dead, operation: 'acknowledge' },
    ])
  })

  it('refuse a server with another key than the pinned one', async () => {
    const client = newClient(server.url, { serverIdentityKeysByHost: { [server.url]: good.recipient } })
    await expect(client.sendMessage(good)).rejects.toMatchObject({ code: 'ERR_IDENTITY_MISMATCH' })
    await expect(client.initializeConnection()).rejects.toMatchObject({ code: 'ERR_IDENTITY_MISMATCH' })
  })
})
