import type * as Published from '@bsv/message-box-client'
import { describe, expect, it } from 'vitest'
import { FUNDS, only, waiting, World } from './world'

const world = new World()

/** The calls of the published client. `types.spec.ts` checks that ours has them all. */
type PeerPay = Pick<Published.PeerPayClient, keyof Published.PeerPayClient & `${string}Payment${string}`>

describe.each(['ours', 'the published client'])('from %s', (sender) => {
  async function pair() {
    const [alice, bob] = [await world.person(), await world.person()]
    const clients: PeerPay[] =
      sender === 'ours' ? [alice.client, world.published(bob)] : [world.published(alice), bob.client]
    return { alice, bob, from: clients[0]!, to: clients[1]!, miners: world.meter() }
  }

  it('a payment is accepted and can be spent', async () => {
    const { alice, bob, from, to, miners } = await pair()
    await from.sendPayment({ recipient: bob.key, amount: 5000 })
    await to.acceptPayment(await only(to.listIncomingPayments()))
    expect([await alice.balance(), await bob.balance(), await waiting(bob)]).toEqual([
      FUNDS - 5000 - miners(),
      FUNDS + 5000,
      0,
    ])
    expect(await world.chain.spendAll(bob)).toBeGreaterThan(FUNDS)
  })

  it('a live payment is heard, rejected and refunded', async () => {
    const { alice, bob, from, to, miners } = await pair()
    const heard: Published.IncomingPayment[] = []
    await to.listenForLivePayments({ onPayment: (payment) => void heard.push(payment) })
    await from.sendLivePayment({ recipient: bob.key, amount: 5000 })
    await expect.poll(() => heard).toMatchObject([{ sender: alice.key, token: { amount: 5000 } }])
    const firstFee = miners()
    await to.rejectPayment(heard[0]!)
    await from.acceptPayment(await only(from.listIncomingPayments()))
    expect([await alice.balance(), await bob.balance()]).toEqual([
      FUNDS - 1000 - firstFee,
      FUNDS + 1000 - (miners() - firstFee),
    ])
    await world.chain.spendAll(alice)
  })

  it('requests are cancelled, declined and fulfilled', async () => {
    const { alice, bob, from, to } = await pair()
    const ask = (description: string) =>
      from.requestPayment({ recipient: bob.key, amount: 5000, description, expiresAt: Date.now() + 600_000 })
    await from.cancelPaymentRequest({ recipient: bob.key, ...(await ask('Cancel')) })
    const receipts = [await ask('Decline'), await ask('Pay')]
    const requests = await to.listIncomingPaymentRequests()
    expect(requests.map(({ description }) => description)).toEqual(['Decline', 'Pay'])

    await to.declinePaymentRequest({ request: requests[0]!, note: 'No' })
    await to.fulfillPaymentRequest({ request: requests[1]! })
    expect(await from.listPaymentRequestResponses()).toMatchObject([
      { requestId: receipts[0]!.requestId, status: 'declined', note: 'No' },
      { requestId: receipts[1]!.requestId, status: 'paid', amountPaid: 5000 },
    ])
    await from.acceptPayment(await only(from.listIncomingPayments()))
    expect(await alice.balance()).toBe(FUNDS + 5000)
  })
})
