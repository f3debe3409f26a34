import request from 'supertest'
import { expect, it } from 'vitest'
import { useServer } from '../server/fixture'
import type { HttpPeer } from '../support/wire'

const shared = useServer({ MAX_DEVICES: '3' })

async function call(peer: HttpPeer, route: string, content?: unknown) {
  const { method, path, headers, body } = await peer.prepare(content === undefined ? 'GET' : 'POST', route, content)
  const pending = request(shared.url)[method === 'GET' ? 'get' : 'post'](path).set(headers)
  return body ? pending.send(body.toString()) : pending
}
const devicesOf = async (peer: HttpPeer) => (await call(peer, '/devices')).body.devices
const tokensOf = async (peer: HttpPeer) => (await devicesOf(peer)).map(({ fcmToken }: any) => fcmToken).sort()

it('lists a device with its token masked, and null for what was not given', async () => {
  const [bob] = await shared.peers()
  const { status, body } = await call(bob, '/registerDevice', { fcmToken: 'hidden-0123456789' })
  expect([status, body.status, body.deviceId > 0]).toEqual([200, 'success', true])
  const time = expect.stringMatching(/^\d{4}-.*Z$/)
  const times = { createdAt: time, updatedAt: time, lastUsed: time }
  expect(await devicesOf(bob)).toEqual([
    { id: body.deviceId, deviceId: null, platform: null, fcmToken: '...0123456789', active: true, ...times },
  ])
})

it('keeps one device for a token that is registered many times at once', async () => {
  const [bob] = await shared.peers()
  const device = { fcmToken: 'same', deviceId: "Bob's; --", platform: 'ios' }
  const answers = await Promise.all([1, 2, 3, 4].map(() => call(bob, '/registerDevice', device)))
  expect(new Set(answers.map(({ body }) => body.deviceId)).size).toBe(1)
  expect(await devicesOf(bob)).toMatchObject([{ deviceId: "Bob's; --", platform: 'ios' }])
})

it('lets two identities share a token, and each unregister only its own', async () => {
  const [alice, bob] = await shared.peers()
  for (const peer of [alice, bob]) await call(peer, '/registerDevice', { fcmToken: 'shared' })
  for (let round = 0; round < 2; round++) {
    expect((await call(alice, '/unregisterDevice', { fcmToken: 'shared' })).status).toBe(200)
  }
  expect([await tokensOf(alice), await tokensOf(bob)]).toEqual([[], ['...shared']])
})

it('displaces the stalest device beyond MAX_DEVICES', async () => {
  const [bob] = await shared.peers()
  for (const fcmToken of 'abcad') await call(bob, '/registerDevice', { fcmToken })
  expect(await tokensOf(bob)).toEqual(['...a', '...c', '...d'])
})

it.each([
  ['/registerDevice', {}, 'ERR_INVALID_FCM_TOKEN'],
  ['/registerDevice', [], 'ERR_INVALID_FCM_TOKEN'],
  ['/registerDevice', { fcmToken: ' ' }, 'ERR_INVALID_FCM_TOKEN'],
  ['/registerDevice', { fcmToken: 'a\0b' }, 'ERR_INVALID_FCM_TOKEN'],
  ['/registerDevice', { fcmToken: 'x'.repeat(2049) }, 'ERR_INVALID_FCM_TOKEN'],
  ['/registerDevice', { fcmToken: 'a', platform: 'palm' }, 'ERR_INVALID_PLATFORM'],
  ['/registerDevice', { fcmToken: 'a', deviceId: {} }, 'ERR_INVALID_REQUEST'],
  ['/unregisterDevice', { fcmToken: 7 }, 'ERR_INVALID_FCM_TOKEN'],
])('refuses a bad request to %s (%#)', async (route, content, code) => {
  const [bob] = await shared.peers()
  const { status, body } = await call(bob, route, content)
  expect([status, body.code, await devicesOf(bob)]).toEqual([400, code, []])
})

it('needs authentication', async () => {
  await request(shared.url).get('/devices').expect(401)
  await request(shared.url).post('/registerDevice').send({ fcmToken: 'a' }).expect(401)
})
