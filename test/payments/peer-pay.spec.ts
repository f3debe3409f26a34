import { ARC, BlockHeadersService, LockingScript, Utils } from '@bsv/sdk'
import { describe, expect, it, vi } from 'vitest'
import { KeyWallet, type IncomingPayment } from 'bsv-messagebox/client'
import { looseCoin, paymentTerms, randomScript, spend } from './forgeries'
import { FUNDS, only, waiting, withCode, World } from './world'

const world = new World()

describe('between our clients', () => {
  it('pays, with a memo, and the receiver can spend it', async () => {
    const [alice, bob, miners] = [await world.person(), await world.person(0), world.meter()]
    const { txid } = await alice.client.sendPayment({ recipient: bob.key, amount: 5000, memo: 'Lunch ☕' })
    const payment = await only(bob.client.listIncomingPayments())
    expect(payment).toMatchObject({ sender: alice.key, token: { amount: 5000, memo: 'Lunch ☕' } })
    expect(await bob.client.acceptPayment(payment)).toMatchObject({
      amount: 5000,
      outpoint: `${txid}.0`,
      duplicate: false,
    })

    expect([await alice.balance(), await bob.balance()]).toEqual([FUNDS - 5000 - miners(), 5000])
    expect([await waiting(bob), await alice.client.listPendingPayments()]).toEqual([0, []])
    expect(await world.chain.spendAll(bob)).toBe(4900)
  })

  it('pays live, in order, into a box of their choice', async () => {
    const config = { messageBox: 'tips', chainTracker: undefined, broadcaster: undefined }
    const [alice, bob] = [await world.person(FUNDS, config), await world.person(0, config)]
    const heard: IncomingPayment[] = []
    await bob.client.listenForLivePayments({ onPayment: (payment) => heard.push(payment) })
    await alice.client.sendMessage({ recipient: bob.key, messageBox: 'tips', body: 'No payment at all' })
    for (const amount of [300, 200]) await alice.client.sendLivePayment({ recipient: bob.key, amount })
    await expect.poll(() => heard.map(({ token }) => token.amount)).toEqual([300, 200])
    for (const payment of heard) await bob.client.acceptPayment(payment)
    expect(await bob.balance()).toBe(500)
  })

  it('makes two payments of two equal calls, even at once', async () => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    const pay = () => alice.client.sendPayment({ recipient: bob.key, amount: 10 })
    await pay()
    await Promise.all([pay(), pay()])
    for (const payment of await bob.client.listIncomingPayments()) await bob.client.acceptPayment(payment)
    expect(await bob.balance()).toBe(30)
  })

  it('pays oneself', async () => {
    const [alice, miners] = [await world.person(), world.meter()]
    await alice.client.sendPayment({ recipient: alice.key, amount: 5000 })
    await alice.client.acceptPayment(await only(alice.client.listIncomingPayments()))
    expect(await alice.balance()).toBe(FUNDS - miners())
  })

  it('refunds from the very output, even with an empty wallet', async () => {
    const [alice, bob, miners] = [await world.person(), await world.person(0), world.meter()]
    const { txid } = await alice.client.sendPayment({ recipient: bob.key, amount: 5000 })
    const minersBeforeRefund = miners()
    expect(await bob.client.refundPayment(await only(bob.client.listIncomingPayments()))).toMatchObject({
      outcome: 'refunded',
    })
    expect(world.chain.transactions.at(-1)!.inputs).toMatchObject([{ sourceTXID: txid, sourceOutputIndex: 0 }])

    expect(await alice.client.acceptPayment(await only(alice.client.listIncomingPayments()))).toMatchObject({
      amount: 4000,
    })
    expect(await alice.balance()).toBe(FUNDS - 1000 - minersBeforeRefund)
    expect(await bob.balance()).toBe(1000 - (miners() - minersBeforeRefund))
    expect(await waiting(bob)).toBe(0)
    await world.chain.spendAll(alice)
    await world.chain.spendAll(bob)
  })

  it.each([
    [1999, 'kept', 0],
    [2000, 'refunded', 1],
  ])('a rejected payment of %i is %s', async (amount, outcome, refunds) => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    await alice.client.sendPayment({ recipient: bob.key, amount })
    const miners = world.meter()
    expect(await bob.client.refundPayment(await only(bob.client.listIncomingPayments()))).toMatchObject({ outcome })
    expect([await bob.balance(), await waiting(bob), await waiting(alice)]).toEqual([
      amount - 1000 * refunds - miners(),
      0,
      refunds,
    ])
  })

  it('delivers and accepts a payment with a 500 kB transaction', async () => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    const createAction = alice.wallet.createAction.bind(alice.wallet)
    const lockingScript = new LockingScript()
      .writeOpCode(0)
      .writeOpCode(0x6a)
      .writeBin(new Array(500_000).fill(200))
      .toHex()
    const bulk = { satoshis: 0, lockingScript, outputDescription: 'Bulk data' }
    vi.spyOn(alice.wallet, 'createAction').mockImplementation((args) =>
      createAction({ ...args, outputs: [...args.outputs!, bulk] }),
    )

    await alice.client.sendLivePayment({ recipient: bob.key, amount: 5000 })
    const payment = await only(bob.client.listIncomingPayments())
    expect(payment.token.transaction.length).toBeGreaterThan(500_000)
    await bob.client.acceptPayment(payment)
    expect(await world.chain.spendAll(bob, 1000)).toBe(4000)
  })
})

describe('the forms of a token', () => {
  it('broadcasts a parent that the sender kept back', async () => {
    const services = await world.chain.serve()
    const arc = new ARC(services.url)
    const broadcast: ARC['broadcast'] = async (transaction) =>
      (await world.chain.knows(transaction.inputs[0]!.sourceTXID!))
        ? arc.broadcast(transaction)
        : { status: 'error', code: 'SEEN_IN_ORPHAN_MEMPOOL', description: '' }
    const alice = await world.person()
    const bob = await world.person(0, {
      broadcaster: { broadcast },
      chainTracker: new BlockHeadersService(services.url),
    })
    const [{ customInstructions, lockingScript }, coin] = [
      await paymentTerms(alice, bob),
      await looseCoin(world, alice),
    ]
    const source = await spend(coin, [{ ...coin.source.outputs[0]!, satoshis: 9000 }])
    const transaction = (await spend({ ...coin, source }, [{ satoshis: 700, lockingScript }])).toAtomicBEEF()
    await alice.client.sendMessage({
      recipient: bob.key,
      messageBox: 'payment_inbox',
      body: { customInstructions, transaction },
    })

    await bob.client.acceptPayment(await only(bob.client.listIncomingPayments()))
    expect([services.broadcasts, await bob.balance()]).toEqual([2, 700])
  })

  it.each([
    ['an array', (bytes: number[]) => bytes, 1],
    ['base64', (bytes: number[]) => Utils.toBase64(bytes), 1],
    ['an object', (bytes: number[]) => Uint8Array.from(bytes), 1],
    ['an array, with no output index', (bytes: number[]) => bytes, undefined],
  ])('takes the second output of a transaction sent as %s', async (_, encode, outputIndex) => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    const { customInstructions, lockingScript } = await paymentTerms(alice, bob)
    const outputs = [
      { satoshis: 9000, lockingScript: randomScript() },
      { satoshis: 700, lockingScript },
    ]
    const transaction = encode((await spend(await looseCoin(world, alice), outputs)).toAtomicBEEF())
    const body = { customInstructions, transaction, outputIndex, amount: 9000 }
    await alice.client.sendMessage({ recipient: bob.key, messageBox: 'payment_inbox', body })

    const payment = await only(bob.client.listIncomingPayments())
    expect(payment.token).toMatchObject({ amount: 700, outputIndex: 1 })
    await bob.client.acceptPayment(payment)
    expect(await world.chain.spendAll(bob)).toBe(600)
  })
})

describe('before any money moves', () => {
  it('checks the arguments, the wallet, blocks, fees and the host', async () => {
    const [alice, bob] = [await world.person(), await world.person(0)]
    const refuses = (code: string, changes: object, host?: string) =>
      expect(alice.client.sendPayment({ recipient: bob.key, amount: 5000, ...changes }, host)).rejects.toMatchObject(
        withCode(code),
      )

    for (const amount of [0, -1, 1.5, NaN, '5', 3e15]) await refuses('ERR_INVALID_PARAMETER', { amount })
    await refuses('ERR_INVALID_RECIPIENT_KEY', { recipient: `02${'0'.repeat(64)}` })
    await refuses('ERR_INVALID_PARAMETER', { memo: 'x'.repeat(501) })
    await refuses('ERR_INVALID_PARAMETER', { maximumPayment: NaN })
    await refuses('ERR_WALLET', { amount: FUNDS + 1 })
    const gone = await world.otherServer({})
    await gone.stop()
    await refuses('ERR_HOST_UNREACHABLE', {}, gone.url)
    await bob.client.setMessageBoxPermission({ messageBox: 'payment_inbox', recipientFee: 50 })
    await refuses('ERR_PAYMENT_CEILING', {})
    await refuses('ERR_PAYMENT_CEILING', { maximumPayment: 49 })
    await bob.client.setMessageBoxPermission({ messageBox: 'payment_inbox', recipientFee: -1 })
    await refuses('ERR_DELIVERY_BLOCKED', {})
    expect([await alice.balance(), await alice.client.listPendingPayments()]).toEqual([FUNDS, []])

    const keysOnly = world.client(alice, { walletClient: KeyWallet.random() })
    await expect(keysOnly.sendPayment({ recipient: bob.key, amount: 1 })).rejects.toThrow('A wallet that holds coins')
  })
})
