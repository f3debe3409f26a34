import { resolve } from 'node:path'
import { expect, it } from 'vitest'
import { FcmMock, SERVICE_ACCOUNT } from '../push/fcm-mock'
import { useServices } from '../support/cluster'
import { queryOnce } from '../support/postgres'
import type { Env } from '../support/server'
import { ServerProcess } from '../support/server-process'
import { HttpPeer } from '../support/wire'

const services = useServices()
const launch = async (env: Env) => services.closing(await ServerProcess.start(env))

it("shares pushes among nodes, and takes over a dead node's", async () => {
  const fcm = services.closing(await FcmMock.start())
  const env = await services.env({
    FIREBASE_SERVICE_ACCOUNT_JSON: JSON.stringify(SERVICE_ACCOUNT),
    PUSH_CONCURRENCY: '3',
    FCM_MOCK_PORT: String(fcm.port),
    NODE_OPTIONS: `--require ${JSON.stringify(resolve('test/push/divert-https.cjs'))}`,
  })
  const [doomed] = await Promise.all([launch(env), launch(env)])
  const [alice, bob] = [await HttpPeer.open(doomed.url), await HttpPeer.open(doomed.url)]
  await bob.setFee('notifications', 0)
  await bob.post('/registerDevice', { fcmToken: 'token' })
  const pushed = () => fcm.requests.map(({ message }) => message.data.messageId)

  fcm.usual = 'hang'
  const ids = [...'abcdefghij']
  for (const messageId of ids) await alice.send(bob.key, 'notifications', 'hello', { messageId })
  await expect.poll(() => fcm.hanging.size).toBe(6)
  expect(new Set(pushed()).size).toBe(6)

  await doomed.kill()
  await expect.poll(() => fcm.hanging.size).toBe(3)
  fcm.recover()
  // The dead node's three are sent a second time, and no others.
  await expect.poll(pushed).toHaveLength(ids.length + 3)
  expect([...new Set(pushed())].sort()).toEqual(ids)
})

it("leaves retention to one node, until that node's lease has run out", async () => {
  const env = await services.env()
  const sql = (text: string) => queryOnce(env.DB_SOURCE!, text)
  const alice = await HttpPeer.open((await services.node(env)).url)
  await alice.send(alice.key, 'inbox', 'old')
  await sql('UPDATE messages SET created_at = 0')
  const expiry = Date.now() + 3000
  await sql(`INSERT INTO leases (name, holder, expires_at) VALUES ('retention', 'a dead node', ${expiry})`)

  const heir = await services.node({ ...env, RETENTION_DAYS: '1' })
  await expect.poll(async () => (await heir.restart(), alice.contents('inbox')), { interval: 300 }).toEqual([])
  expect(Date.now()).toBeGreaterThanOrEqual(expiry)
})
