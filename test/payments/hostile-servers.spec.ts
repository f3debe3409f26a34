import { describe, expect, it } from 'vitest'
import { DEFAULT_MAXIMUM_PAYMENT } from 'bsv-messagebox/client'
import { expressServer } from '../auth/express-server'
import { inventedCoin, looseCoin, paymentTerms, randomScript, spend } from './forgeries'
import { FUNDS, only, withCode, World, type Person } from './world'

const world = new World()
const messageBox = 'inbox'

/** Signs properly, and says whatever the test puts in it. */
async function lyingServer() {
  const { url, routes } = await expressServer()
  const state = {
    url,
    quote: {} as object,
    refusal: { status: 400, code: 'ERR_INSUFFICIENT_PAYMENT' },
    messages: [] as object[],
    acknowledged: [] as string[],
  }
  routes.get('/permissions/quote', (_, response) => void response.json({ status: 'success', quote: state.quote }))
  routes.post('/sendMessage', (_, response) => {
    const demand = {
      'x-bsv-payment-version': '1.0',
      'x-bsv-payment-satoshis-required': '50',
      'x-bsv-payment-derivation-prefix': 'AAAA',
    }
    response.status(state.refusal.status).set(demand).json({ status: 'error', code: state.refusal.code })
  })
  routes.post('/listMessages', (_, response) => void response.json({ status: 'success', messages: state.messages }))
  routes.post('/acknowledgeMessage', ({ body }, response) => {
    state.acknowledged.push(...body.messageIds)
    response.json({ status: 'success' })
  })
  return state
}

describe('a server that wants our money', () => {
  it('gets nothing for a quote above the ceiling, or one that is no price', async () => {
    const server = await lyingServer()
    const [alice, bob] = [await world.person(FUNDS, { messageBoxHost: server.url }), await world.person(0)]
    const quotes: [unknown, unknown, string][] = [
      [DEFAULT_MAXIMUM_PAYMENT, 1, 'ERR_PAYMENT_CEILING'],
      [Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER, 'ERR_PAYMENT_CEILING'],
      [-50_000, 50_001, 'ERR_BAD_RESPONSE'],
      [50_001, -50_000, 'ERR_BAD_RESPONSE'],
      ['50000', 0, 'ERR_BAD_RESPONSE'],
      [0.5, null, 'ERR_BAD_RESPONSE'],
    ]
    for (const [deliveryFee, recipientFee, code] of quotes) {
      server.quote = { deliveryFee, recipientFee }
      await expect(alice.client.sendNotification(bob.key, 'Hello')).rejects.toMatchObject(withCode(code))
      await expect(
        alice.client.sendPayment({ recipient: bob.key, amount: 1, checkPermissions: true }),
      ).rejects.toMatchObject(withCode(code))
    }
    expect(await alice.balance()).toBe(FUNDS)
  })

  it('cannot multiply the ceiling by the number of recipients', async () => {
    const server = await lyingServer()
    const [alice, bob] = [
      await world.person(FUNDS, { messageBoxHost: server.url, maximumPayment: 100 }),
      await world.person(0),
    ]
    server.quote = { deliveryFee: 51, recipientFee: 0 }
    await expect(alice.client.sendNotification([alice.key, bob.key], 'Hello')).rejects.toMatchObject(
      withCode('ERR_PAYMENT_CEILING'),
    )
    expect(await alice.balance()).toBe(FUNDS)
  })

  it('is paid once however it refuses, and however often we try', async () => {
    const server = await lyingServer()
    const [alice, bob, miners] = [
      await world.person(FUNDS, { messageBoxHost: server.url }),
      await world.person(0),
      world.meter(),
    ]
    for (const [index, status] of [400, 402, 503].entries()) {
      server.quote = { deliveryFee: 100 + index, recipientFee: 0 }
      server.refusal.status = status
      await expect(alice.client.sendNotification(bob.key, 'Hello')).rejects.toMatchObject(
        withCode('ERR_PAYMENT_PENDING'),
      )
      expect((await alice.client.resendPendingPayments({ maximumPayment: 1000 })).failed).toHaveLength(1)
    }
    await expect(alice.client.sendMessage({ recipient: bob.key, messageBox, body: 'Free' })).rejects.toThrow()
    expect(await alice.balance()).toBe(FUNDS - 100 - miners())
  })

  it('gets nothing for an HTTP 402 on a free send', async () => {
    const server = await lyingServer()
    const alice = await world.person(FUNDS, { messageBoxHost: server.url })
    server.refusal.status = 402
    await expect(alice.client.sendMessage({ recipient: alice.key, messageBox, body: 'Hello' })).rejects.toThrow()
    expect(await alice.balance()).toBe(FUNDS)
  })
})

describe('a server that lists odd fees', () => {
  async function setUp() {
    const server = await lyingServer()
    const [mallory, bob] = [await world.person(), await world.person(0, { messageBoxHost: server.url })]
    const { customInstructions, lockingScript } = await paymentTerms(mallory, bob)
    const output = {
      outputIndex: 0,
      protocol: 'wallet payment',
      paymentRemittance: { ...customInstructions, senderIdentityKey: mallory.key },
    }
    const list = (tx: unknown, outputs: unknown[]) => {
      server.messages = [
        { messageId: 'fee', sender: mallory.key, body: JSON.stringify({ message: 'Hello', payment: { tx, outputs } }) },
      ]
      return only(bob.client.listMessages({ messageBox }))
    }
    return { server, mallory, bob, lockingScript, output, list }
  }
  const acknowledge = ({ client }: Person) => client.acknowledgeMessage({ messageIds: ['fee'] })

  it('cannot jam a box with worthless ones, nor fill a basket', async () => {
    const { server, mallory, bob, output, list } = await setUp()
    const tx = (
      await spend(await looseCoin(world, mallory), [{ satoshis: 500, lockingScript: randomScript() }])
    ).toAtomicBEEF()
    const insertion = { outputIndex: 0, protocol: 'basket insertion', insertionRemittance: { basket: 'tokens' } }
    for (const [bytes, outputs] of [
      [tx, [output]],
      [tx, [insertion, null, 7]],
      ['?', [output]],
      [tx.slice(0, 99), [output]],
    ] as [unknown, unknown[]][]) {
      expect(await bob.client.acknowledgeNotification(await list(bytes, outputs))).toBe(false)
    }
    expect([
      server.acknowledged.length,
      await bob.balance(),
      (await bob.wallet.listOutputs({ basket: 'tokens' })).outputs,
    ]).toEqual([4, 0, []])
  })

  it('cannot hide a true output among false ones', async () => {
    const { mallory, bob, lockingScript, output, list } = await setUp()
    const tx = (await spend(await looseCoin(world, mallory), [{ satoshis: 500, lockingScript }])).toAtomicBEEF()
    await list(tx, [...new Array(300).fill(null), output])
    await expect(acknowledge(bob)).rejects.toMatchObject(withCode('ERR_PAYMENT_UNCOLLECTED'))
    await list(tx, [{ ...output, outputIndex: 9 }, output, output])
    await acknowledge(bob)
    expect(await bob.balance()).toBe(500)
  })

  it('gets no acknowledgement for one that may yet prove true', async () => {
    const { server, bob, lockingScript, output, list } = await setUp()
    await list((await spend(inventedCoin(), [{ satoshis: 500, lockingScript }])).toAtomicBEEF(), [output])
    await expect(acknowledge(bob)).rejects.toMatchObject({
      code: 'ERR_PAYMENT_UNCOLLECTED',
      cause: withCode('ERR_PAYMENT_UNPROVEN'),
    })
    expect([server.acknowledged, await bob.balance()]).toEqual([[], 0])
  })
})
