import { PrivateKey, type Transaction } from '@bsv/sdk'
import { describe, expect, it, vi } from 'vitest'
import { inventedCoin, looseCoin, paymentTerms, randomScript, spend, type LooseCoin } from './forgeries'
import { FUNDS, only, waiting, withCode, World, type Person } from './world'

const world = new World()

type Output = Parameters<typeof spend>[1][number]
type Forge = (coin: LooseCoin, output: Output) => Promise<Transaction>

const post = (from: Person, to: Person, body: object) =>
  from.client.sendMessage({ recipient: to.key, messageBox: 'payment_inbox', body })

async function sendForged(mallory: Person, bob: Person, forge: Forge) {
  const { customInstructions, lockingScript } = await paymentTerms(mallory, bob)
  const transaction = await forge(await looseCoin(world, mallory), { satoshis: 9000, lockingScript })
  await post(mallory, bob, { customInstructions, transaction: transaction.toAtomicBEEF(), amount: 9000 })
  return only(bob.client.listIncomingPayments())
}

const wrongSignature: Forge = (coin, output) => spend({ ...coin, key: PrivateKey.fromRandom() }, [output])
const doubleSpend: Forge = async (coin, output) => {
  await world.chain.post(await spend(coin, [{ satoshis: 19_000, lockingScript: randomScript() }]))
  return spend(coin, [output])
}
const falseProof: Forge = (_, output) => spend(inventedCoin(), [output])

describe('a false payment', () => {
  it.each<[string, string, Forge]>([
    ['a wrong signature', 'ERR_INVALID_PAYMENT', wrongSignature],
    ['more out than in', 'ERR_INVALID_PAYMENT', (coin, output) => spend(coin, [{ ...output, satoshis: 20_001 }])],
    ['a double spend', 'ERR_INVALID_PAYMENT', doubleSpend],
    ['a false proof', 'ERR_PAYMENT_UNPROVEN', falseProof],
    ['a lock time to come', 'ERR_PAYMENT_UNPROVEN', (coin, output) => spend(coin, [output], { lockTime: 4e9 })],
  ])('with %s is neither accepted nor refunded', async (_, code, forge) => {
    const [mallory, bob] = [await world.person(), await world.person()]
    const payment = await sendForged(mallory, bob, forge)
    await expect(bob.client.acceptPayment(payment)).rejects.toMatchObject(withCode(code))
    await expect(bob.client.rejectPayment(payment)).rejects.toMatchObject(withCode(code))
    expect([await bob.balance(), await waiting(bob), await waiting(mallory)]).toEqual([FUNDS, 1, 0])
  })

  it.each([
    ['a wrong signature', wrongSignature],
    ['a double spend', doubleSpend],
    ['a false proof', falseProof],
  ])('with %s costs nothing to reject even without a tracker and a broadcaster', async (_, forge) => {
    const [mallory, bob] = [
      await world.person(),
      await world.person(FUNDS, { chainTracker: undefined, broadcaster: undefined }),
    ]
    vi.spyOn(console, 'log').mockImplementation(() => undefined)
    await expect(bob.client.rejectPayment(await sendForged(mallory, bob, forge))).rejects.toThrow()
    expect([await bob.balance(), await waiting(mallory), await bob.client.listPendingPayments()]).toEqual([
      FUNDS,
      0,
      [],
    ])
    expect(await world.chain.spendAll(bob)).toBe(FUNDS - 100)
  })

  it('is not listed where it pays somebody else, names the wrong output or spends a coin twice', async () => {
    const [mallory, bob] = [await world.person(), await world.person(0)]
    const [{ customInstructions, lockingScript }, coin] = [
      await paymentTerms(mallory, bob),
      await looseCoin(world, mallory),
    ]
    const other = { satoshis: 9000, lockingScript: randomScript() }
    const tokens = [
      { transaction: await spend(coin, [other]) },
      { transaction: await spend(coin, [other, { satoshis: 1, lockingScript }]), outputIndex: 0 },
      { transaction: await spend(coin, [{ satoshis: 39_000, lockingScript }], { copies: 2 }) },
    ].map((token) => ({ ...token, customInstructions, amount: 9000, transaction: token.transaction.toAtomicBEEF() }))

    for (const token of tokens) {
      const { messageId } = await post(mallory, bob, token)
      await expect(bob.client.acceptPayment({ messageId, sender: mallory.key, token })).rejects.toMatchObject(
        withCode('ERR_INVALID_PAYMENT'),
      )
    }
    expect([await bob.client.listIncomingPayments(), await waiting(bob)]).toEqual([[], 3])
  })
})

describe('a true payment', () => {
  it('is refunded by its output, whatever amount was claimed', async () => {
    const [mallory, bob] = [await world.person(), await world.person()]
    const token = { ...(await mallory.client.createPaymentToken({ recipient: bob.key, amount: 3000 })), amount: 90_000 }
    const { messageId } = await post(mallory, bob, token)
    await bob.client.rejectPayment({ messageId, sender: mallory.key, token })
    expect((await only(mallory.client.listIncomingPayments())).token.amount).toBe(2000)
    expect(await bob.balance()).toBeGreaterThan(FUNDS)
  })

  it('sent again after it was accepted is a duplicate, and is not refunded', async () => {
    const [mallory, bob] = [await world.person(), await world.person()]
    const token = await mallory.client.createPaymentToken({ recipient: bob.key, amount: 9000 })
    await post(mallory, bob, token)
    await bob.client.acceptPayment(await only(bob.client.listIncomingPayments()))
    await post(mallory, bob, token)

    const restarted = world.client(bob)
    const again = await only(restarted.listIncomingPayments())
    await expect(restarted.rejectPayment(again)).rejects.toMatchObject(withCode('ERR_PAYMENT_ACCEPTED'))
    expect(await restarted.acceptPayment(again)).toMatchObject({ duplicate: true })
    expect([await bob.balance(), await waiting(bob), await waiting(mallory)]).toEqual([FUNDS + 9000, 0, 0])
  })

  it('sent again after it was refunded is neither counted nor refunded twice', async () => {
    const [mallory, bob] = [await world.person(), await world.person()]
    const token = await mallory.client.createPaymentToken({ recipient: bob.key, amount: 9000 })
    await post(mallory, bob, token)
    await bob.client.rejectPayment(await only(bob.client.listIncomingPayments()))
    const balance = await bob.balance()
    await post(mallory, bob, token)

    const restarted = world.client(bob)
    const again = await only(restarted.listIncomingPayments())
    await expect(restarted.acceptPayment(again)).rejects.toMatchObject(withCode('ERR_PAYMENT_REFUNDED'))
    await restarted.rejectPayment(again)
    expect([await bob.balance(), await waiting(bob), await waiting(mallory)]).toEqual([balance, 0, 1])
  })

  it('accepted and rejected at once goes one way', async () => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    await alice.client.sendPayment({ recipient: bob.key, amount: 9000 })
    const [payment, miners] = [await only(bob.client.listIncomingPayments()), world.meter()]
    const outcomes = await Promise.allSettled([
      bob.client.rejectPayment(payment),
      world.client(bob).acceptPayment(payment),
    ])
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected'])
    expect((await bob.balance()) + 8000 * (await waiting(alice)) + miners()).toBe(9000)
  })

  it('stays in the box while the sender blocks its refund, or the broadcaster is away', async () => {
    const [mallory, bob] = [await world.person(), await world.person(0)]
    await mallory.client.setMessageBoxPermission({ messageBox: 'payment_inbox', recipientFee: -1 })
    await mallory.client.sendPayment({ recipient: bob.key, amount: 9000 })
    const payment = await only(bob.client.listIncomingPayments())
    await expect(bob.client.rejectPayment(payment)).rejects.toMatchObject(withCode('ERR_DELIVERY_BLOCKED'))
    vi.spyOn(world.chain.broadcaster, 'broadcast').mockResolvedValueOnce({
      status: 'error',
      code: '500',
      description: 'Down',
    })
    await expect(bob.client.acceptPayment(payment)).rejects.toMatchObject(withCode('ERR_PAYMENT_UNAVAILABLE'))
    expect(await waiting(bob)).toBe(1)
    await bob.client.acceptPayment(payment)
    expect(await bob.balance()).toBe(9000)
  })
})

it('gives up on a broadcaster that never answers, and says that a retry can help', async () => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  await alice.client.sendPayment({ recipient: bob.key, amount: 5000 })
  const payment = await only(bob.client.listIncomingPayments())
  const broadcaster = { broadcast: () => new Promise<never>(() => undefined) }
  const impatient = world.client(bob, { broadcaster, timing: { requestMs: 3000 } })
  await expect(impatient.acceptPayment(payment)).rejects.toMatchObject({
    code: 'ERR_PAYMENT_UNAVAILABLE',
    retryable: true,
  })
  expect([await bob.balance(), await waiting(bob)]).toEqual([0, 1])
})
