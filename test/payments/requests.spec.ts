import { expect, it, vi } from 'vitest'
import type { IncomingPaymentRequest, IncomingPaymentRequestResponse } from 'bsv-messagebox/client'
import { breakRoute, FUNDS, only, waiting, withCode, World, type Person } from './world'

const world = new World()
const CLOSED = withCode('ERR_REQUEST_CLOSED')

const ask = (asker: Person, payer: Person, changes = {}) =>
  asker.client.requestPayment({
    recipient: payer.key,
    amount: 5000,
    description: 'Rent',
    expiresAt: Date.now() + 600_000,
    ...changes,
  })

it('pays a request once, however often it is fulfilled', async () => {
  const [asker, payer, miners] = [await world.person(0), await world.person(), world.meter()]
  const { requestId } = await ask(asker, payer)
  const request = await only(payer.client.listIncomingPaymentRequests())
  expect(request).toMatchObject({ requestId, sender: asker.key, amount: 5000, description: 'Rent' })

  const fulfil = () => world.client(payer).fulfillPaymentRequest({ request, note: 'Thanks' })
  await Promise.all([fulfil(), fulfil()])
  await fulfil()
  await expect(payer.client.declinePaymentRequest({ request })).rejects.toMatchObject(CLOSED)
  expect(await asker.client.listPaymentRequestResponses()).toMatchObject([
    { requestId, sender: payer.key, status: 'paid', amountPaid: 5000, note: 'Thanks' },
  ])
  await asker.client.acceptPayment(await only(asker.client.listIncomingPayments()))
  expect([await asker.balance(), await payer.balance(), await waiting(payer, 'payment_requests')]).toEqual([
    5000,
    FUNDS - 5000 - miners(),
    0,
  ])
})

it.each(['/sendMessage', '/acknowledgeMessage'])('finishes a fulfilment that failed at %s', async (route) => {
  const [asker, payer] = [await world.person(0), await world.person()]
  await ask(asker, payer)
  const request = await only(payer.client.listIncomingPaymentRequests())
  const mend = breakRoute(route)
  await expect(payer.client.fulfillPaymentRequest({ request })).rejects.toThrow()
  mend()
  await world.client(payer).fulfillPaymentRequest({ request })
  expect([
    await waiting(asker),
    await waiting(asker, 'payment_request_responses'),
    await waiting(payer, 'payment_requests'),
  ]).toEqual([1, 1, 0])
})

it('hears requests and their answers live, and declines', async () => {
  const [asker, payer] = [await world.person(0), await world.person()]
  const [requests, responses] = [[] as IncomingPaymentRequest[], [] as IncomingPaymentRequestResponse[]]
  await payer.client.listenForLivePaymentRequests({ onRequest: (request) => requests.push(request) })
  await asker.client.listenForLivePaymentRequestResponses({ onResponse: (response) => responses.push(response) })
  await ask(asker, payer, { expiresAt: 1 })
  const { requestId } = await ask(asker, payer)
  await expect.poll(() => requests).toMatchObject([{ requestId }])

  await payer.client.declinePaymentRequest({ request: requests[0]!, note: 'No' })
  await expect.poll(() => responses).toMatchObject([{ requestId, status: 'declined', note: 'No' }])
  await expect(payer.client.fulfillPaymentRequest({ request: requests[0]! })).rejects.toMatchObject(CLOSED)
  expect(await payer.balance()).toBe(FUNDS)
})

it('does not pay what was cancelled or has expired since it was listed', async () => {
  const [asker, payer] = [await world.person(0), await world.person()]
  const receipt = await ask(asker, payer)
  await ask(asker, payer)
  const [cancelled, expired] = await payer.client.listIncomingPaymentRequests()
  await asker.client.cancelPaymentRequest({ recipient: payer.key, ...receipt })
  await expect(payer.client.fulfillPaymentRequest({ request: cancelled! })).rejects.toMatchObject(CLOSED)
  await expect(
    payer.client.fulfillPaymentRequest({ request: { ...expired!, expiresAt: Date.now() - 1 } }),
  ).rejects.toMatchObject(CLOSED)
  expect(await payer.balance()).toBe(FUNDS)
})

it('clears away all but open requests, and lets nobody cancel another’s', async () => {
  const [asker, payer, mallory] = [await world.person(0), await world.person(0), await world.person(0)]
  const open = await ask(asker, payer)
  for (const changes of [{ expiresAt: 1 }, { amount: 999 }, { amount: 10_000_001 }]) await ask(asker, payer, changes)
  await asker.client.cancelPaymentRequest({ recipient: payer.key, ...(await ask(asker, payer)) })
  await mallory.client.cancelPaymentRequest({ recipient: payer.key, ...open })
  const copied = {
    ...open,
    senderIdentityKey: asker.key,
    amount: 5000,
    description: 'Rent',
    expiresAt: Date.now() + 600_000,
  }
  for (const body of [copied, { ...copied, requestId: '' }, 'null'])
    await mallory.client.sendMessage({ recipient: payer.key, messageBox: 'payment_requests', body })

  expect(await payer.client.listIncomingPaymentRequests()).toMatchObject([
    { requestId: open.requestId, sender: asker.key },
  ])
  expect(await waiting(payer, 'payment_requests')).toBe(1)
  expect(await payer.client.listIncomingPaymentRequests(undefined, { maxAmount: 4999 })).toEqual([])
})

it('loses no request while the wallet is locked', async () => {
  const [asker, payer] = [await world.person(0), await world.person(0)]
  await ask(asker, payer)
  vi.spyOn(payer.wallet, 'decrypt').mockRejectedValueOnce(new Error('Locked'))
  expect(await payer.client.listIncomingPaymentRequests()).toEqual([])
  vi.spyOn(payer.wallet, 'createHmac').mockRejectedValueOnce(new Error('Locked'))
  await expect(payer.client.listIncomingPaymentRequests()).rejects.toMatchObject(withCode('ERR_WALLET'))
  expect(await payer.client.listIncomingPaymentRequests()).toHaveLength(1)
})

it('allows and blocks those who ask', async () => {
  const [asker, payer] = [await world.person(0), await world.person(0)]
  await payer.client.blockPaymentRequestsFrom({ identityKey: asker.key })
  await expect(ask(asker, payer)).rejects.toMatchObject(withCode('ERR_DELIVERY_BLOCKED'))
  expect(await payer.client.listPaymentRequestPermissions()).toEqual([{ identityKey: asker.key, allowed: false }])
  await payer.client.allowPaymentRequestsFrom({ identityKey: asker.key })
  await ask(asker, payer)
  expect(await payer.client.listPaymentRequestPermissions()).toEqual([{ identityKey: asker.key, allowed: true }])
})

it('deletes no request over limits that are no numbers', async () => {
  const [asker, payer] = [await world.person(0), await world.person(0)]
  await ask(asker, payer)
  const list = (limits: any) => payer.client.listIncomingPaymentRequests(undefined, limits)
  for (const limits of [{ maxAmount: NaN }, { minAmount: 'ten' }, { minAmount: 9000, maxAmount: 1000 }]) {
    await expect(list(limits)).rejects.toMatchObject(withCode('ERR_INVALID_PARAMETER'))
  }
  expect(await list({ maxAmount: null })).toHaveLength(1)
})

it.each([-1, 50])('clears the requests of one whose box for answers costs %i', async (recipientFee) => {
  const [asker, payer] = [await world.person(0), await world.person()]
  await asker.client.setMessageBoxPermission({ messageBox: 'payment_request_responses', recipientFee })
  for (let count = 0; count < 2; count++) await ask(asker, payer)
  const [first, second] = await payer.client.listIncomingPaymentRequests()
  await payer.client.fulfillPaymentRequest({ request: first! })
  await payer.client.declinePaymentRequest({ request: second! })
  expect([await waiting(payer, 'payment_requests'), await waiting(asker)]).toEqual([0, 1])
})
