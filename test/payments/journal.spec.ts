import { Transaction } from '@bsv/sdk'
import { TaskCheckForProofs } from '@bsv/wallet-toolbox/out/src/monitor/tasks/TaskCheckForProofs'
import { expect, it, vi } from 'vitest'
import { MemoryJournal } from 'bsv-messagebox/client'
import { breakRoute, FUNDS, only, waiting, withCode, World } from './world'

const world = new World()
const PENDING = withCode('ERR_PAYMENT_PENDING')

async function strandedPayment(config = {}, memo?: string) {
  const [alice, bob, miners] = [await world.person(FUNDS, config), await world.person(0), world.meter()]
  const payment = { recipient: bob.key, amount: 5000, memo }
  const mend = breakRoute('/sendMessage')
  await expect(alice.client.sendPayment(payment)).rejects.toMatchObject(PENDING)
  mend()
  const expectPaidOnce = async () => {
    const incoming = await only(bob.client.listIncomingPayments())
    expect(incoming.token.memo).toBe(memo)
    await bob.client.acceptPayment(incoming)
    expect([await alice.balance(), await bob.balance()]).toEqual([FUNDS - 5000 - miners(), 5000])
    expect(await world.client(alice, config).listPendingPayments()).toEqual([])
  }
  return { alice, bob, payment, expectPaidOnce }
}

it('keeps an undelivered payment in the wallet, for another client to resend', async () => {
  const { alice, bob, expectPaidOnce } = await strandedPayment({}, ' 長い '.repeat(125))
  const restarted = world.client(alice)
  expect(await restarted.listPendingPayments()).toMatchObject([
    { kind: 'payment', recipients: [bob.key], satoshis: 5000 },
  ])
  await Promise.all([restarted.resendPendingPayments(), restarted.resendPendingPayments()])
  await expectPaidOnce()
})

it('resends a payment that has been mined meanwhile, with its proof', async () => {
  const { alice, bob, expectPaidOnce } = await strandedPayment()
  const { services } = world.chain
  const monitor = {
    storage: alice.wallet.storage,
    services,
    chain: 'mock',
    options: {},
    lastNewHeader: { height: 1e6 },
    callOnProvenTransaction: () => undefined,
  }
  await new TaskCheckForProofs(monitor as any).runTask()
  await world.client(alice).resendPendingPayments()
  const { token } = await only(bob.client.listIncomingPayments())
  expect(Transaction.fromAtomicBEEF(token.transaction).merklePath).toBeDefined()
  await expectPaidOnce()
})

it.each(['the same client', 'a new client'])('takes the same call from %s as a retry', async (who) => {
  const { alice, payment, expectPaidOnce } = await strandedPayment()
  const client = who === 'a new client' ? world.client(alice) : alice.client
  expect(await client.sendPayment(payment)).toMatchObject({ resumed: true })
  await expectPaidOnce()
})

it('uses the journal that it is given', async () => {
  const journal = new MemoryJournal()
  const { alice, expectPaidOnce } = await strandedPayment({ journal })
  expect([(await journal.pending()).length, await world.client(alice).listPendingPayments()]).toEqual([1, []])
  await alice.client.resendPendingPayments()
  await expectPaidOnce()
})

it('pays once for a paymentId, at once or long after', async () => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  const pay = (paymentId: string) => world.client(alice).sendPayment({ recipient: bob.key, amount: 5000, paymentId })
  const results = [...(await Promise.all([pay('Order 7'), pay('Order 7')])), await pay('Order 7'), await pay('order 7')]
  expect(results.map(({ resumed }) => resumed)).toEqual([false, true, true, false])
  expect(await waiting(bob)).toBe(2)
})

it('keeps a payment that is too large for the server until the server takes it', async () => {
  const small = await world.otherServer({ MAX_REQUEST_BYTES: '2048' })
  const [alice, bob] = [await world.person(), await world.person(0)]
  const failure = { ...PENDING, cause: withCode('ERR_MESSAGE_BODY_TOO_LARGE') }
  await expect(alice.client.sendPayment({ recipient: bob.key, amount: 5000 }, small.url)).rejects.toMatchObject(failure)
  expect(await alice.client.resendPendingPayments()).toMatchObject({ delivered: [], failed: [{ error: failure }] })
  expect(await alice.client.resendPendingPayments({ host: world.server.url })).toMatchObject({ failed: [] })
  await bob.client.acceptPayment(await only(bob.client.listIncomingPayments()))
  expect(await bob.balance()).toBe(5000)
})

it('does not take a delivered payment for a retry when the journal could not settle it', async () => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  vi.spyOn(console, 'error').mockImplementation(() => undefined)
  vi.spyOn(alice.wallet, 'relinquishOutput').mockRejectedValueOnce(new Error('Busy'))
  for (let count = 0; count < 2; count++) await alice.client.sendPayment({ recipient: bob.key, amount: 5000 })
  expect([await waiting(bob), await world.client(alice).listPendingPayments()]).toEqual([2, []])
})

it('discards a delivery when told to', async () => {
  const { alice } = await strandedPayment()
  const { id } = await only(alice.client.listPendingPayments())
  expect([await alice.client.discardPendingPayment(id), await alice.client.discardPendingPayment(id)]).toEqual([
    true,
    false,
  ])
  expect(await world.client(alice).listPendingPayments()).toEqual([])
})
