import { describe, expect, it, vi } from 'vitest'
import { KeyWallet, type PeerMessage, type SendListResult } from 'bsv-messagebox/client'
import { breakRoute, FUNDS, only, waiting, withCode, World, type Person } from './world'

const world = new World({ MESSAGEBOX_FEES: 'jobs=7' })
const messageBox = 'jobs'

async function charging(recipientFee: number, box = messageBox) {
  const person = await world.person(0)
  await person.client.setMessageBoxPermission({ messageBox: box, recipientFee })
  return person
}

const pay = (from: Pick<Person, 'client'>, to: Person, changes = {}) =>
  from.client.sendMessage({ recipient: to.key, messageBox, body: 'Hello', checkPermissions: true, ...changes })

describe('paying', () => {
  it('pays both fees, and the recipient can spend its own', async () => {
    const [alice, bob, miners] = [await world.person(), await charging(500), world.meter()]
    await expect(pay(alice, bob, { checkPermissions: false })).rejects.toMatchObject(withCode('ERR_MISSING_PAYMENT_TX'))
    await expect(pay(alice, bob, { maximumPayment: 506 })).rejects.toMatchObject(withCode('ERR_PAYMENT_CEILING'))
    await pay(alice, bob, { maximumPayment: 507 })
    expect(await bob.client.listMessages({ messageBox })).toMatchObject([{ body: 'Hello' }])
    expect([await alice.balance(), await bob.balance()]).toEqual([FUNDS - 507 - miners(), 500])
    expect(await world.chain.spendAll(bob)).toBe(400)
  })

  it('pays once for a message that is repeated under its own id', async () => {
    const [alice, bob] = [await world.person(), await charging(500)]
    const mend = breakRoute('/sendMessage')
    await expect(pay(alice, bob, { messageId: 'offer' })).rejects.toMatchObject({
      code: 'ERR_PAYMENT_PENDING',
      retryable: true,
    })
    mend()
    const restarted = { client: world.client(alice) }
    await restarted.client.resendPendingPayments()
    expect(await pay(restarted, bob, { messageId: 'offer' })).toMatchObject({ messageId: 'offer', duplicate: true })
    expect(await waiting(bob, messageBox)).toBe(1)

    for (const changes of [{ messageId: 'offer', idempotent: false }, {}, {}]) await pay(restarted, bob, changes)
    expect(await waiting(bob, messageBox)).toBe(4)
  })

  it('pays nothing for a free box, a block, or a message that cannot be sent', async () => {
    const [alice, bob, carol] = [await world.person(), await charging(500), await charging(-1)]
    await pay(alice, bob, { messageBox: 'free' })
    await expect(pay(alice, carol)).rejects.toMatchObject(withCode('ERR_DELIVERY_BLOCKED'))
    await expect(pay(alice, bob, { messageId: 'x'.repeat(257) })).rejects.toMatchObject(
      withCode('ERR_INVALID_MESSAGEID'),
    )
    await expect(pay(alice, bob, { body: 'x'.repeat(9e6), skipEncryption: true })).rejects.toMatchObject(
      withCode('ERR_MESSAGE_BODY_TOO_LARGE'),
    )
    expect([await alice.balance(), await waiting(bob, 'free')]).toEqual([FUNDS, 1])
  })

  it.each([
    ['encrypted, each owes the delivery fee', false, 3 * 7],
    ['plain, they share it', true, 7],
  ])('pays for several recipients in one transaction: %s', async (_, skipEncryption, deliveryFees) => {
    const alice = await world.person()
    const people = [await charging(100), await charging(200), await charging(0), await charging(-1)]
    const params = { recipients: people.map(({ key }) => key), messageBox, body: 'Hello', skipEncryption }
    const [miners, transactions] = [world.meter(), world.chain.transactions.length]
    await expect(
      alice.client.sendMessageToRecipients({ ...params, maximumPayment: 299 + deliveryFees }),
    ).rejects.toMatchObject(withCode('ERR_PAYMENT_CEILING'))

    const result = await alice.client.sendMessageToRecipients(params)
    expect(result).toMatchObject({
      sent: params.recipients.slice(0, 3).map((recipient) => ({ recipient })),
      blocked: [people[3]!.key],
      failed: [],
    })
    expect([world.chain.transactions.length - transactions, await alice.balance()]).toEqual([
      1,
      FUNDS - 300 - deliveryFees - miners(),
    ])
    for (const { client } of people.slice(0, 3))
      expect(await client.listMessages({ messageBox })).toMatchObject([{ body: 'Hello', encrypted: !skipEncryption }])
    expect(await Promise.all(people.map(({ balance }) => balance()))).toEqual([100, 200, 0, 0])
  })

  it('sends and acknowledges notifications', async () => {
    const [alice, bob, carol] = [await world.person(), await world.person(0), await world.person(0)]
    await carol.client.allowNotificationsFromPeer(alice.key)
    await alice.client.sendNotification(bob.key, 'One')
    expect(((await alice.client.sendNotification([bob.key, carol.key], 'Two')) as SendListResult).status).toBe(
      'success',
    )
    const acknowledgeAll = async ({ client }: Person) =>
      Promise.all(
        (await client.listMessagesLite({ messageBox: 'notifications' })).map((message) =>
          client.acknowledgeNotification(message),
        ),
      )
    expect([await acknowledgeAll(bob), await acknowledgeAll(carol)]).toEqual([[true, true], [false]])
    expect([await bob.balance(), await waiting(bob, 'notifications')]).toEqual([20, 0])
  })

  it('is paid by the published client, and pays it', async () => {
    const [alice, bob] = [await world.person(), await world.person()]
    for (const { client } of [alice, bob]) await client.setMessageBoxPermission({ messageBox, recipientFee: 500 })
    const [published, miners] = [world.published(bob), world.meter()]
    await pay(alice, bob)
    expect(await published.listMessages({ messageBox })).toMatchObject([{ body: 'Hello' }])
    expect(await bob.balance()).toBe(FUNDS + 500)
    await published.sendMessage({ recipient: alice.key, messageBox, body: 'Hello', checkPermissions: true })
    await alice.client.listMessages({ messageBox })
    expect((await alice.balance()) + (await bob.balance())).toBe(2 * FUNDS - 14 - miners())
  })
})

describe('a fee whose message was not delivered', () => {
  it.each([
    ['before', 'resend', 10_000],
    ['after', 'resend', 5],
    ['after', 'retry', 5],
    ['before', 'retry', 30_000],
  ] as const)('is paid once when the send fails %s the server acts, on a %s of %i bytes', async (when, way, bytes) => {
    const [alice, bob, miners, body] = [await world.person(), await charging(500), world.meter(), 'x'.repeat(bytes)]
    const mend = breakRoute('/sendMessage', when)
    await expect(pay(alice, bob, { body })).rejects.toMatchObject(withCode('ERR_PAYMENT_PENDING'))
    mend()
    const client = world.client(alice)
    await (way === 'retry' ? pay({ client }, bob, { body }) : client.resendPendingPayments())
    expect(await bob.client.listMessages({ messageBox })).toMatchObject([{ body }])
    expect([await alice.balance(), await bob.balance(), await client.listPendingPayments()]).toEqual([
      FUNDS - 507 - miners(),
      500,
      [],
    ])
  })
})

describe('a payment into a box with a price', () => {
  it('carries the fee in its own transaction, and a refund pays the sender’s price out of the refund', async () => {
    const [alice, bob] = [await world.person(), await charging(30, 'payment_inbox')]
    await alice.client.setMessageBoxPermission({ messageBox: 'payment_inbox', recipientFee: 400 })
    await alice.client.sendPayment({ recipient: bob.key, amount: 5000, maximumPayment: 30 })
    const [payment, miners] = [await only(bob.client.listIncomingPayments()), world.meter()]
    await expect(bob.client.rejectPayment(payment)).rejects.toMatchObject(withCode('ERR_PAYMENT_CEILING'))
    await bob.client.refundPayment(payment, { checkPermissions: true })
    expect(await bob.balance()).toBe(1030 - miners())
    expect(await alice.client.acceptPayment(await only(alice.client.listIncomingPayments()))).toMatchObject({
      amount: 3600,
    })
  })

  it('pays a price that was set while it was pending, if allowed to', async () => {
    const [alice, bob, miners] = [await world.person(), await world.person(0), world.meter()]
    const mend = breakRoute('/sendMessage')
    await expect(alice.client.sendPayment({ recipient: bob.key, amount: 5000 })).rejects.toThrow()
    mend()
    await bob.client.setMessageBoxPermission({ messageBox: 'payment_inbox', recipientFee: 30 })
    expect((await alice.client.resendPendingPayments()).failed).toMatchObject([
      { error: withCode('ERR_PAYMENT_CEILING') },
    ])
    expect((await alice.client.resendPendingPayments({ maximumPayment: 30 })).failed).toEqual([])
    await bob.client.acceptPayment(await only(bob.client.listIncomingPayments()))
    expect([await alice.balance(), await bob.balance(), await alice.client.listPendingPayments()]).toEqual([
      FUNDS - 5030 - miners(),
      5030,
      [],
    ])
  })
})

describe('collecting', () => {
  it.each(['listen', 'subscribe'])(
    'has the fee in the wallet before a handler that we %s with is called',
    async (way) => {
      const [alice, bob] = [await world.person(), await charging(500)]
      const balances: number[] = []
      const onMessage = async () => void balances.push(await bob.balance())
      await (way === 'listen'
        ? bob.client.listenForLiveMessages({ messageBox, onMessage })
        : bob.client.subscribe(messageBox, onMessage))
      await alice.client.sendLiveMessage({ recipient: bob.key, messageBox, body: 'Hello', checkPermissions: true })
      await expect.poll(() => balances).toEqual([500])
    },
  )

  it('acknowledges nothing whose fee the wallet has not taken', async () => {
    const [alice, bob] = [await world.person(), await charging(500)]
    await pay(alice, bob)
    await alice.client.sendMessage({ recipient: bob.key, messageBox: 'free', body: 'Hello' })
    const locked = vi.spyOn(bob.wallet, 'internalizeAction').mockRejectedValue(new Error('Locked'))
    const messages: PeerMessage[] = [
      await only(bob.client.listMessages({ messageBox })),
      await only(bob.client.listMessages({ messageBox: 'free' })),
    ]
    const messageIds = messages.map(({ messageId }) => messageId)
    await expect(bob.client.acknowledgeMessage({ messageIds })).rejects.toMatchObject(
      withCode('ERR_PAYMENT_UNCOLLECTED'),
    )

    const errors: string[] = []
    const subscription = await bob.client.subscribe(messageBox, () => undefined, {
      onError: ({ code }) => errors.push(code),
    })
    await subscription.caughtUp
    expect([errors, await waiting(bob, messageBox), await waiting(bob, 'free')]).toEqual([
      ['ERR_PAYMENT_UNCOLLECTED'],
      1,
      0,
    ])
    await subscription.close()

    locked.mockRestore()
    await bob.client.acknowledgeMessage({ messageIds })
    expect([await bob.balance(), await waiting(bob, messageBox)]).toEqual([500, 0])
  })

  it('lets a wallet of keys alone read, and acknowledge only by giving the fee up', async () => {
    const [alice, bob] = [await world.person(), await charging(500)]
    await pay(alice, bob)
    const client = world.client(bob, { walletClient: new KeyWallet(bob.privateKey.toHex()) })
    const messageIds = [(await only(client.listMessages({ messageBox }))).messageId]
    await expect(client.acknowledgeMessage({ messageIds })).rejects.toMatchObject(withCode('ERR_PAYMENT_UNCOLLECTED'))
    await client.acknowledgeMessage({ messageIds, forfeitPayments: true })
    expect(await waiting(bob, messageBox)).toBe(0)
  })
})
