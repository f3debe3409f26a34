import { LockingScript, OP, PushDrop, Utils } from '@bsv/sdk'
import { expect, it, vi } from 'vitest'
import { looseCoin, spend } from './forgeries'
import { breakRoute, FUNDS, only, waiting, withCode, World } from './world'

const world = new World()
const basket = 'tokens'
const data = { seat: '12 A', price: '€5' }

it('creates, lists and redeems tokens', async () => {
  const [alice, miners] = [await world.person(), world.meter()]
  const { outpoint } = await alice.client.createToken({ data, satoshis: 500 })
  await alice.client.createToken({ data: 'Text', basket: 'notes', protocolID: [2, 'my notes'], keyID: 'k' })
  expect(await alice.client.listTokenDetails()).toEqual([
    { outpoint, satoshis: 500, data, protocolID: [0, 'token'], keyID: '1', counterparty: 'self' },
  ])
  expect(await alice.client.listTokenDetails('notes')).toMatchObject([{ data: 'Text', keyID: 'k' }])

  await alice.client.redeemToken({ basket, outpoint })
  expect([await alice.client.listTokenDetails(), await alice.balance()]).toEqual([[], FUNDS - 1 - miners()])
  await expect(alice.client.redeemToken({ basket, outpoint })).rejects.toMatchObject(withCode('ERR_TOKEN_NOT_FOUND'))
  await expect(alice.client.createToken({ data, protocolID: [3, 'x'] })).rejects.toMatchObject(
    withCode('ERR_INVALID_PARAMETER'),
  )
})

it('passes a token from box to box, readable by each owner and redeemable by the last', async () => {
  const [alice, bob, carol] = [await world.person(), await world.person(), await world.person(0)]
  await alice.client.createToken({ data, satoshis: 500 })
  for (const [from, to] of [
    [alice, bob],
    [bob, carol],
  ] as const) {
    const { outpoint } = await only(from.client.listTokenDetails())
    await from.client.sendTokenViaMessageBox({ basket, outpoint, to: to.key })
    expect(await to.client.acceptIncomingToken(await only(to.client.listIncomingTokens()))).toEqual({
      accepted: true,
      basket,
      sender: from.key,
    })
    expect(await to.client.listTokenDetails()).toMatchObject([{ data, satoshis: 500, counterparty: from.key }])
    expect([await from.client.listTokenDetails(), await waiting(to, 'simple_token_inbox')]).toEqual([[], 0])
  }
  const miners = world.meter()
  await carol.client.redeemToken({ basket, ...(await only(carol.client.listTokenDetails())) })
  expect(await carol.balance()).toBe(500 - miners())
})

it('hands a token over without a message, and to oneself', async () => {
  const [alice, bob] = [await world.person(), await world.person()]
  const { outpoint } = await alice.client.createToken({ data })
  const { txid } = await alice.client.sendToken({ basket, outpoint, to: alice.key })
  const sent = await alice.client.sendToken({ basket, outpoint: `${txid}.0`, to: bob.key })
  const made = await alice.client.createToken({ data: 'For Bob', to: bob.key })
  expect(await alice.client.listTokenDetails()).toEqual([])
  const [given] = await alice.client.listTokenDetails('tokens sent')
  await expect(alice.client.redeemToken({ ...given!, basket: 'tokens sent' })).rejects.toMatchObject(
    withCode('ERR_INVALID_TOKEN'),
  )

  for (const { transfer } of [sent, made]) await bob.client.acceptIncomingToken(transfer, 'gifts')
  const gifts = await bob.client.listTokenDetails('gifts')
  expect(gifts.map((gift) => gift.data)).toEqual([data, 'For Bob'])
  for (const gift of gifts) await bob.client.redeemToken({ ...gift, basket: 'gifts' })
  expect(await bob.client.listTokenDetails('gifts')).toEqual([])
})

it.each(['resend', 'retry'])('journals a token that could not be delivered, for a %s', async (way) => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  const options = { basket, outpoint: (await alice.client.createToken({ data })).outpoint, to: bob.key }
  const mend = breakRoute('/sendMessage')
  await expect(alice.client.sendTokenViaMessageBox(options)).rejects.toMatchObject(withCode('ERR_PAYMENT_PENDING'))
  mend()
  await (way === 'retry'
    ? world.client(alice).sendTokenViaMessageBox(options)
    : world.client(alice).resendPendingPayments())
  await bob.client.acceptIncomingToken(await only(bob.client.listIncomingTokens()))
  expect(await bob.client.listTokenDetails()).toMatchObject([{ data }])
})

it('keeps a token whose recipient has blocked us', async () => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  await bob.client.setMessageBoxPermission({ messageBox: 'simple_token_inbox', recipientFee: -1 })
  const { outpoint } = await alice.client.createToken({ data })
  await expect(alice.client.sendTokenViaMessageBox({ basket, outpoint, to: bob.key })).rejects.toMatchObject(
    withCode('ERR_DELIVERY_BLOCKED'),
  )
  expect(await alice.client.listTokenDetails()).toMatchObject([{ outpoint }])
})

it('takes only a token that is locked to us and to nobody else, from whoever signed the message', async () => {
  const [mallory, bob] = [await world.person(), await world.person(0)]
  const coin = await looseCoin(world, mallory)
  const lockTo = (counterparty: string) =>
    new PushDrop(mallory.wallet).lock([Utils.toArray('Plain', 'utf8')], [0, 'token'], '1', counterparty, false, false)
  const send = async (lockingScript: LockingScript) => {
    const transaction = (await spend(coin, [{ satoshis: 1, lockingScript }])).toAtomicBEEF()
    const body = { transaction, protocolID: [0, 'token'] as [0, string], keyID: '1', sender: bob.key, outputIndex: 0 }
    const { messageId } = await mallory.client.sendMessage({
      recipient: bob.key,
      messageBox: 'simple_token_inbox',
      body,
    })
    return { ...body, messageId, sender: mallory.key }
  }
  const spendableByAll = new LockingScript([...(await lockTo(bob.key)).chunks, { op: OP.OP_DROP }, { op: OP.OP_TRUE }])
  for (const script of [await lockTo('self'), spendableByAll]) {
    await expect(bob.client.acceptIncomingToken(await send(script))).rejects.toMatchObject(
      withCode('ERR_INVALID_TOKEN'),
    )
  }
  await send(await lockTo(bob.key))
  expect(await bob.client.acceptIncomingToken(await only(bob.client.listIncomingTokens()))).toMatchObject({
    sender: mallory.key,
  })
  expect([await bob.client.listTokenDetails(), await waiting(bob, 'simple_token_inbox')]).toMatchObject([
    [{ data: null }],
    2,
  ])
})

it('gives back text that looks like JSON as text', async () => {
  const alice = await world.person()
  const texts = ['42', 'null', '{"a":1}']
  for (const text of texts) await alice.client.createToken({ data: text })
  expect((await alice.client.listTokenDetails()).map((token) => token.data)).toEqual(texts)
})

it('does not bring a spent token back when it is accepted again', async () => {
  const [alice, bob] = [await world.person(), await world.person()]
  const { transfer, outpoint } = await alice.client.createToken({ data, to: bob.key })
  for (let count = 0; count < 2; count++) await bob.client.acceptIncomingToken(transfer)
  expect(await bob.client.listTokenDetails()).toHaveLength(1)
  await bob.client.redeemToken({ basket, outpoint })
  await bob.client.acceptIncomingToken(transfer)
  expect(await bob.client.listTokenDetails()).toEqual([])
})

it('lists the other tokens where the wallet refuses the protocol of one, and fails where it refuses all', async () => {
  const [alice, bob] = [await world.person(), await world.person(0)]
  for (const name of ['admin things', 'token']) {
    const token = await alice.client.createToken({ data, protocolID: [0, name] })
    await alice.client.sendTokenViaMessageBox({ ...token, to: bob.key })
  }
  let refused = /admin/
  const getPublicKey = bob.wallet.getPublicKey.bind(bob.wallet)
  vi.spyOn(bob.wallet, 'getPublicKey').mockImplementation((args) =>
    refused.test(args.protocolID?.[1] ?? '') ? Promise.reject(new Error('Denied')) : getPublicKey(args),
  )
  expect(await bob.client.listIncomingTokens()).toMatchObject([{ protocolID: [0, 'token'] }])
  refused = /admin|token/
  await expect(bob.client.listIncomingTokens()).rejects.toMatchObject(withCode('ERR_WALLET'))
})
