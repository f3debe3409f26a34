import { expect, it } from 'vitest'
import { startPlainServer } from '../support/plain-server'
import { FUNDS, only, World } from './world'

const world = new World()

it('clears a payment or a token from the host at which it was listed', async () => {
  const [alice, bob, { url }] = [await world.person(), await world.person(0), await world.otherServer({})]
  for (const amount of [5000, 6000]) await alice.client.sendPayment({ recipient: bob.key, amount }, url)
  const [first, second] = await bob.client.listIncomingPayments(url)
  await bob.client.acceptPayment(first!)
  await bob.client.rejectPayment(second!)
  await alice.client.sendTokenViaMessageBox({ ...(await alice.client.createToken({ data: 'A' })), to: bob.key }, url)
  await bob.client.acceptIncomingToken(await only(bob.client.listIncomingTokens(url)))
  expect([await bob.client.listIncomingPayments(url), await bob.client.listIncomingTokens(url)]).toEqual([[], []])
})

it('pays nothing towards a host that is no MessageBox server', async () => {
  const [alice, bob, website] = [await world.person(), await world.person(0), await startPlainServer()]
  website.front.use((_request, response) => void response.status(404).send('Not found'))
  for (const host of [website.url, `${world.server.url}/mistyped`]) {
    const payment = alice.client.sendPayment({ recipient: bob.key, amount: 5000 }, host)
    await expect(payment).rejects.toMatchObject({ status: 404 })
  }
  expect(await alice.balance()).toBe(FUNDS)
})

it('takes a server without quotes for a free one', async () => {
  const { url: messageBoxHost, routes } = await startPlainServer()
  routes.get('/permissions/quote', (_request, response) => void response.status(404).json({ status: 'error' }))
  const [alice, bob] = [await world.person(FUNDS, { messageBoxHost }), await world.person(0, { messageBoxHost })]
  await alice.client.sendPayment({ recipient: bob.key, amount: 5000 })
  await bob.client.acceptPayment(await only(bob.client.listIncomingPayments()))
  await alice.client.sendNotification(bob.key, 'One')
  expect(await alice.client.sendNotification([bob.key], 'Several')).toMatchObject({ status: 'success' })
  expect(await bob.client.listMessages({ messageBox: 'notifications' })).toHaveLength(2)
  expect(await bob.balance()).toBe(5000)
})
