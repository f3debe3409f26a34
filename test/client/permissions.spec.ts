import { expect, it } from 'vitest'
import { bodiesIn, newClient } from '../support/clients'
import { serverPerFile } from './servers'

const server = serverPerFile()
const messageBox = 'inbox'

it('sets, reads and lists permissions, and quotes from them', async () => {
  const [alice, bob, carol] = [newClient(server.url), newClient(server.url), newClient(server.url)]
  expect(await bob.getMessageBoxPermission({ recipient: bob.key, messageBox })).toBeNull()
  await bob.setMessageBoxPermission({ messageBox, recipientFee: 25 })
  await carol.setMessageBoxPermission({ messageBox, recipientFee: -1, sender: `did:bsv:${alice.key}` })

  const rule = { sender: null, messageBox, recipientFee: 25, status: 'payment_required' }
  expect(await bob.getMessageBoxPermission({ recipient: bob.key, messageBox })).toMatchObject(rule)
  expect(await bob.listMessageBoxPermissions({ messageBox, limit: 5, offset: 0 })).toMatchObject([rule])
  expect(await alice.getMessageBoxQuote({ recipient: bob.key, messageBox })).toEqual({
    deliveryFee: 0,
    recipientFee: 25,
    deliveryAgentIdentityKey: server.identityKey,
  })
  expect(await alice.getMessageBoxQuote({ recipient: [bob.key, carol.key], messageBox })).toMatchObject({
    quotesByRecipient: [{ recipient: bob.key, recipientFee: 25 }, { status: 'blocked' }],
    totals: { totalForPayableRecipients: 25 },
    blockedRecipients: [carol.key],
    deliveryAgentIdentityKeyByHost: { [server.url]: server.identityKey },
  })
  await expect(alice.sendMessage({ recipient: carol.key, messageBox, body: 'x' })).rejects.toMatchObject({
    code: 'ERR_DELIVERY_BLOCKED',
    status: 403,
    retryable: false,
  })
})

it('allows and denies notifications from a peer', async () => {
  const [alice, bob] = [newClient(server.url), newClient(server.url)]
  await bob.allowNotificationsFromPeer(alice.key)
  await alice.sendNotification(bob.key, 'one')
  await alice.sendNotification([bob.key], 'two')
  const [first] = await bob.listMessages({ messageBox: 'notifications' })
  expect(await bob.acknowledgeNotification(first!)).toBe(false)
  expect(await bodiesIn(bob, 'notifications')).toEqual(['two'])

  await bob.denyNotificationsFromPeer(alice.key)
  expect(await bob.checkPeerNotificationStatus(alice.key)).toMatchObject({ status: 'blocked' })
  expect(await bob.listPeerNotifications()).toMatchObject([{ sender: alice.key, recipientFee: -1 }])
  expect(await alice.sendNotification([bob.key], 'three')).toMatchObject({ status: 'error', blocked: [bob.key] })
})

it('registers, lists and unregisters devices', async () => {
  const client = newClient(server.url)
  const fcmToken = 'a-token-ending-0123456789'
  expect((await client.registerDevice({ fcmToken, platform: 'web' })).deviceId).toBeGreaterThan(0)
  expect(await client.listRegisteredDevices()).toMatchObject([
    { fcmToken: '...0123456789', platform: 'web', active: true },
  ])
  await client.unregisterDevice({ fcmToken })
  expect((await client.listRegisteredDevices()).filter(({ active }) => active)).toEqual([])
})
