import { Transaction } from '@bsv/sdk'
import { KeyWallet, type MessageBoxClientOptions } from 'bsv-messagebox/client'
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest'
import { advertisementScript, resolverFor } from '../support/advertisements'
import { bodiesIn, eventsOf, hear, idsOf, newClient, sendAll, type TestClient } from '../support/clients'
import { deadHost, startFaultProxy } from '../support/fault-proxy'
import { MockChain } from '../support/mock-chain'
import { startOverlay } from '../support/overlay'
import { serverPerFile } from './servers'

const [first, second] = [serverPerFile(), serverPerFile()]
const messageBox = 'inbox'
let chain: MockChain
beforeAll(async () => void (chain = await MockChain.start()))
afterAll(() => chain.close())

async function funded(options: MessageBoxClientOptions, satoshis?: number) {
  const { wallet, privateKey, balance } = await chain.wallet(satoshis)
  return Object.assign(newClient(first.url, { walletClient: wallet, ...options }, privateKey.toHex()), {
    wallet,
    balance,
  })
}

describe('with a real overlay', () => {
  it('routes to the anointed host, ignores a forgery, and routes home again after revoking', async () => {
    const { url: overlay, engine } = await startOverlay(chain.tracker)
    const [bob, mallory] = [await funded({ overlay }), await funded({ overlay })]
    const alice = () => newClient(first.url, { overlay })
    const heard = await hear(bob)
    const { txid } = await bob.anointHost(second.url)

    const forgery = await advertisementScript(new KeyWallet(mallory.privateKey), await deadHost(), bob.key)
    const { tx } = await mallory.wallet.createAction({
      description: 'A forged advertisement',
      outputs: [{ lockingScript: forgery.toHex(), satoshis: 1, outputDescription: 'Forgery' }],
      options: { acceptDelayedBroadcast: false },
    })
    await engine.submit({ beef: Transaction.fromAtomicBEEF(tx!).toBEEF(), topics: ['tm_messagebox'] })
    const question = { service: 'ls_messagebox', query: { identityKey: bob.key } }
    expect((await engine.lookup(question)).outputs).toHaveLength(2)
    const tokens = await alice().queryAdvertisements(bob.key)
    expect(tokens).toMatchObject([{ host: second.url, txid }])

    await alice().sendMessage({ recipient: bob.key, messageBox, body: 'at home' }, first.url)
    await alice().sendLiveMessage({ recipient: bob.key, messageBox, body: 'abroad' })
    expect(await bob.listMessages({ messageBox, host: second.url })).toMatchObject([{ body: 'abroad' }])
    await expect.poll(() => heard.toSorted()).toEqual(['abroad', 'at home'])
    const both = await bob.listMessages({ messageBox })
    expect(both).toMatchObject([{ body: 'at home' }, { body: 'abroad' }])
    await bob.acknowledgeMessage({ messageIds: idsOf(both) })
    expect(await bodiesIn(bob)).toEqual([])

    await bob.revokeHostAdvertisement(tokens[0]!)
    expect(await bob.queryAdvertisements()).toEqual([])
    expect(await alice().resolveHostForRecipient(bob.key)).toBe(first.url)
  })

  it('advertises on an explicit init() only, once, and replaces that on anointing', async () => {
    const { url: overlay } = await startOverlay(chain.tracker)
    const bob = await funded({ overlay })
    const before = await bob.balance()
    await sendAll(bob, bob.key, ['automatic'])
    await newClient(first.url, { overlay, walletClient: bob.wallet, advertise: false }).init()
    expect(await bob.balance()).toBe(before)

    await Promise.all([bob.init(), bob.init()])
    const after = await bob.balance()
    await newClient(second.url, { overlay, walletClient: bob.wallet }).init()
    expect(await bob.queryAdvertisements()).toMatchObject([{ host: first.url }])
    expect(await bob.balance()).toBe(after)

    await bob.anointHost(`${second.url}/`)
    expect(await bob.queryAdvertisements()).toMatchObject([{ host: second.url }])

    await bob.revokeHostAdvertisement((await bob.queryAdvertisements())[0]!)
    await bob.init()
    expect(await bob.queryAdvertisements()).toMatchObject([{ host: first.url }])
  })

  it('is not failed in init() by a wallet that refuses', async () => {
    const penniless = await funded({ overlay: (await startOverlay(chain.tracker)).url }, 0)
    const failures = eventsOf(penniless, 'overlayFailed')
    await penniless.init()
    expect(failures).toMatchObject([{ operation: 'advertise', error: { code: 'ERR_WALLET' } }])
  })
})

describe('at two hosts', () => {
  async function bobAt(otherHost: string) {
    const bob = newClient(first.url, { overlay: true })
    bob.lookupResolver = await resolverFor(new KeyWallet(bob.privateKey), otherHost)
    return bob
  }

  async function everyReading(bob: TestClient) {
    const [listed, iterated, handled] = [await bodiesIn(bob), [] as unknown[], [] as unknown[]]
    for await (const { body } of bob.iterateMessages({ messageBox })) iterated.push(body)
    await (
      await bob.subscribe(messageBox, ({ body }) => handled.push(body))
    ).caughtUp
    return [listed, iterated, handled.toSorted()]
  }

  it('two messages under one id are both read', async () => {
    const [alice, bob] = [newClient(first.url), await bobAt(second.url)]
    await alice.sendMessage({ recipient: bob.key, messageBox, messageId: '1', body: 'a' }, first.url)
    await alice.sendMessage({ recipient: bob.key, messageBox, messageId: '1', body: 'b' }, second.url)
    expect(await everyReading(bob)).toEqual(Array(3).fill(['a', 'b']))
  })

  it('that are one server, each message is read once', async () => {
    const bob = await bobAt((await startFaultProxy(first.url)).url)
    await sendAll(bob, bob.key, ['a', 'b'])
    expect(await everyReading(bob)).toEqual(Array(3).fill(['a', 'b']))
  })
})

describe('without one', () => {
  it('spends nothing, as silence does not mean that there is no advertisement', async () => {
    const bob = await funded({ overlay: await deadHost() })
    const before = await bob.balance()
    await bob.init()
    await expect(bob.anointHost(second.url)).rejects.toMatchObject({ code: 'ERR_OVERLAY_UNAVAILABLE' })
    expect(await bob.balance()).toBe(before)
  })

  it.each([
    ['empty', async () => ({ type: 'output-list', outputs: [] })],
    ['failed', () => Promise.reject(new Error('down'))],
    ['unanswered', () => new Promise(() => undefined)],
  ])('asks once for a look-up that is %s', async (_name, answer) => {
    const client = newClient(first.url, { overlay: true, timing: { lookupMs: 50 } })
    const query = vi.fn(answer as any)
    client.lookupResolver = { query } as any
    for (const body of ['a', 'b', 'c']) await sendAll(client, client.key, [body, body])
    expect(await bodiesIn(client)).toHaveLength(6)
    expect(query).toHaveBeenCalledOnce()
  })

  it('keeps the last known host through an outage', async () => {
    const [client, bob] = [newClient(first.url, { overlay: true }), KeyWallet.random()]
    const resolver = (client.lookupResolver = await resolverFor(bob, second.url))
    await client.resolveHostForRecipient(bob.identityKey)
    const query = (resolver.query = vi.fn(() => Promise.reject(new Error('down'))))
    vi.setSystemTime(Date.now() + 3_600_000)
    const host = await client.resolveHostForRecipient(bob.identityKey).finally(() => vi.useRealTimers())
    expect([host, query.mock.calls.length]).toEqual([second.url, 1])
  })

  it('uses only public HTTPS hosts outside the local preset', async () => {
    const [client, bob] = [newClient(first.url, { overlay: true, networkPreset: 'mainnet' }), KeyWallet.random()]
    client.lookupResolver = await resolverFor(bob, second.url, 'https://10.0.0.1', 'https://box.bob.dev')
    expect(await client.resolveHostForRecipient(bob.identityKey)).toBe('https://box.bob.dev')
    await expect(client.anointHost(second.url)).rejects.toMatchObject({ code: 'ERR_INVALID_HOST' })
  })
})
