import './divert-https.cjs'
import { resolve } from 'node:path'
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest'
import { PushStore } from '../../apps/server/src/push/push.store'
import { ownServer, verdict } from '../server/fixture'
import { startServer, type Env } from '../support/server'
import { ServerProcess } from '../support/server-process'
import { HttpPeer } from '../support/wire'
import { FcmMock, SERVICE_ACCOUNT } from './fcm-mock'

const FIREBASE = { FIREBASE_SERVICE_ACCOUNT_JSON: JSON.stringify(SERVICE_ACCOUNT) }
let fcm: FcmMock

beforeEach(async () => {
  fcm = await FcmMock.start()
  process.env.FCM_MOCK_PORT = String(fcm.port)
})
afterEach(() => fcm.close())

/** Bob has registered devices, and takes notifications for nothing. */
async function peersOn(url: string, devices = 1) {
  const [alice, bob] = await Promise.all([HttpPeer.open(url), HttpPeer.open(url)])
  await bob.setFee('notifications', 0)
  await Promise.all(Array.from({ length: devices }, (_, n) => bob.post('/registerDevice', { fcmToken: `token-${n}` })))
  const notify = async (more = {}) =>
    expect(verdict(await alice.send(bob.key, 'notifications', 'a secret', more))).toBe('200 success')
  return { alice, bob, notify, isActive: async () => (await bob.get('/devices')).json.devices[0].active }
}

async function setUp(env: Env = {}, devices = 1) {
  const { server, url } = await ownServer({ ...FIREBASE, ...env })
  const backlog = () => server.app.get(PushStore).backlog()
  return { server, backlog, drained: () => expect.poll(backlog).toBe(0), ...(await peersOn(url, devices)) }
}

describe('a push', () => {
  it('names the message and never holds its body', async () => {
    const { alice, bob, notify, drained } = await setUp()
    await notify({ messageId: 'm-1' })
    await drained()
    expect(fcm.requests).toEqual([
      {
        path: '/v1/projects/test-project/messages:send',
        authorization: 'Bearer granted',
        at: expect.any(Number),
        message: {
          token: 'token-0',
          notification: { title: 'New Message' },
          data: { messageId: 'm-1', originator: alice.key, recipient: bob.key, messageBox: 'notifications' },
          android: { priority: 'high' },
          apns: { payload: { aps: { alert: { title: 'New Message' }, 'mutable-content': 1 } } },
        },
      },
    ])
  })

  it('is not sent for another box, a duplicate or a refused message', async () => {
    const { alice, bob, notify, drained } = await setUp()
    await alice.send(bob.key, 'inbox', 'quiet')
    await notify({ messageId: 'twice' })
    await notify({ messageId: 'twice' })
    await bob.setFee('notifications', 5)
    expect(verdict(await alice.send(bob.key, 'notifications', 'unpaid'))).toBe('400 ERR_MISSING_PAYMENT_TX')
    await drained()
    expect(fcm.requests).toHaveLength(1)
  })

  it('is not queued without the settings', async () => {
    const { notify, backlog } = await setUp({ FIREBASE_SERVICE_ACCOUNT_JSON: undefined })
    await notify()
    expect([await backlog(), fcm.tokenRequests]).toEqual([0, 0])
  })

  it('deactivates a device after a 404, until it registers again', async () => {
    const { bob, notify, drained, isActive } = await setUp()
    fcm.script.push({ status: 404 })
    for (let round = 0; round < 2; round++) await notify().then(drained)
    expect([await isActive(), fcm.requests.length]).toEqual([false, 1])
    await bob.post('/registerDevice', { fcmToken: 'token-0' })
    await notify().then(drained)
    expect([await isActive(), fcm.requests.length]).toEqual([true, 2])
  })

  it.each([400, 403] as const)('is dropped after a %i, and its device stays active', async (status) => {
    const { notify, drained, isActive } = await setUp()
    fcm.usual = { status }
    await notify().then(drained)
    expect([await isActive(), fcm.requests.length]).toEqual([true, 1])
  })

  it.each([429, 503] as const)('is sent again after a %i, no sooner than Retry-After', async (status) => {
    const { notify, drained } = await setUp()
    fcm.script.push({ status, retryAfter: '3' })
    await notify().then(drained)
    expect(fcm.requests).toHaveLength(2)
    expect(fcm.requests[1]!.at - fcm.requests[0]!.at).toBeGreaterThanOrEqual(3000)
  })

  it.each([500, 503] as const)('is given up after PUSH_ATTEMPTS answers of %i', async (status) => {
    const { notify, drained, isActive } = await setUp({ PUSH_ATTEMPTS: '2' })
    fcm.usual = { status }
    await notify().then(drained)
    expect([await isActive(), fcm.requests.length]).toEqual([true, 2])
  })

  it.each(['refuse', 'hang'] as const)('waits while requests for an access token %s', async (tokens) => {
    const { notify, drained } = await setUp({ PUSH_TIMEOUT_SECONDS: '2' })
    fcm.tokens = tokens
    await notify()
    await expect.poll(() => fcm.tokenRequests).toBeGreaterThan(0)
    fcm.tokens = 'grant'
    await drained()
    expect(fcm.requests).toHaveLength(1)
  })

  it('that hangs holds up no send, is cut off, and is sent again', async () => {
    const { notify, drained } = await setUp({ PUSH_TIMEOUT_SECONDS: '2' })
    fcm.usual = 'hang'
    await notify()
    await expect.poll(() => fcm.hanging.size).toBe(1)
    fcm.usual = { status: 200 }
    await drained()
    expect([fcm.requests.length, fcm.hanging.size]).toEqual([2, 0])
  })

  it('is dropped when its device is unregistered meanwhile', async () => {
    const { bob, notify, drained } = await setUp({ PUSH_CONCURRENCY: '1' })
    fcm.usual = 'hang'
    await Promise.all([notify(), notify()])
    await expect.poll(() => fcm.hanging.size).toBe(1)
    await bob.post('/unregisterDevice', { fcmToken: 'token-0' })
    fcm.recover()
    await drained()
    expect(fcm.requests).toHaveLength(1)
  })

  it('reaches each of 250 devices once, a few at a time', async () => {
    const { notify, backlog, drained } = await setUp({ PUSH_CONCURRENCY: '8' }, 250)
    fcm.usual = 'hang'
    await notify()
    await expect.poll(() => fcm.hanging.size).toBe(8)
    expect([await backlog(), fcm.requests.length]).toEqual([250, 8])
    fcm.recover()
    await drained()
    expect([fcm.requests.length, fcm.tokenRequests]).toEqual([250, 1])
    expect(new Set(fcm.requests.map(({ message }) => message.token)).size).toBe(250)
  })

  it('outlives a kill between the commit and the push', async () => {
    const preload = `--require ${JSON.stringify(resolve('test/push/divert-https.cjs'))}`
    const env = { ...FIREBASE, PUSH_CONCURRENCY: '1', FCM_MOCK_PORT: String(fcm.port), NODE_OPTIONS: preload }
    const server = await ServerProcess.start(env)
    onTestFinished(() => server.close())
    const { notify } = await peersOn(server.url)
    fcm.usual = 'hang'
    for (const messageId of ['under way', 'waiting']) await notify({ messageId })
    await expect.poll(() => fcm.hanging.size).toBe(1)
    await server.kill()

    fcm.requests.length = 0
    fcm.usual = { status: 200 }
    await server.launch()
    await expect
      .poll(() => fcm.requests.map(({ message }) => message.data.messageId).sort())
      .toEqual(['under way', 'waiting'])
    expect(server.output).not.toContain('token-0')
    expect(await server.kill('SIGTERM')).toBe(0)
  })
})

it('stops the start where a Firebase setting is broken', async () => {
  await expect(startServer({ FIREBASE_SERVICE_ACCOUNT_JSON: '{}' })).rejects.toThrow(/^FIREBASE_SERVICE_ACCOUNT_JSON/)
})
