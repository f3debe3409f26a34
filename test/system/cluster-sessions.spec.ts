import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { UNPROVEN_SESSIONS, SessionStore } from '../../apps/server/src/auth/session-store'
import { useServices } from '../support/cluster'
import { Redis } from '../support/redis'
import type { TestServer } from '../support/server'
import { HttpPeer, submit } from '../support/wire'

const services = useServices()
const LIST = ['POST', '/listMessages', { messageBox: 'inbox' }] as const
const list = async (peer: HttpPeer, url = peer.url) => (await submit(url, await peer.prepare(...LIST))).status
const untilReady = ({ url }: TestServer) => expect.poll(async () => (await fetch(`${url}/ready`)).status).toBe(200)

/** A session that Redis holds at `beforehand`, and a request that it accepts only afterwards. */
async function requestAfter(node: TestServer, beforehand: () => Promise<unknown>) {
  const alice = await HttpPeer.open(node.url)
  expect(await list(alice)).toBe(200)
  await beforehand()
  const request = await alice.prepare(...LIST)
  expect((await submit(node.url, request)).status).toBe(200)
  return request
}

describe('no replay gets in', () => {
  const NO_SESSION = { code: 'ERR_AUTH_FAILED', description: expect.stringContaining('Session not found') }

  it('after Redis is emptied, scripts and all', async () => {
    const nodes = await services.pair()
    const request = await requestAfter(nodes[0], async () => undefined)
    await services.redis.command('FLUSHALL')
    await services.redis.command('SCRIPT', 'FLUSH')
    for (const node of nodes) {
      await untilReady(node)
      await expect.poll(async () => (await submit(node.url, request)).status).not.toBe(503)
      expect((await submit(node.url, request)).json).toMatchObject(NO_SESSION)
      await expect.poll(async () => list(await HttpPeer.open(node.url))).toBe(200)
    }
  })

  it('after Redis restarts from a snapshot that has the session without the nonce', async () => {
    const { redis } = services
    const nodes = await services.pair()
    const request = await requestAfter(nodes[0], () => redis.command('SAVE'))
    await redis.kill()
    await redis.launch()
    rmSync(join(redis.folder, 'dump.rdb'))

    expect(await redis.command('KEYS', `*session:${request.headers['x-bsv-auth-your-nonce']}`)).not.toBe('')
    for (const node of nodes) {
      await untilReady(node)
      expect((await submit(node.url, request)).json).toMatchObject(NO_SESSION)
    }
  })

  it('on a replica that was promoted while behind, nor on the old primary when it is promoted back', async () => {
    const [primary, replica] = [services.closing(await Redis.start()), services.closing(await Redis.start())]
    const follow = async (follower: Redis, leader: Redis) => {
      await follower.command('REPLICAOF', '127.0.0.1', leader.port)
      await expect.poll(() => follower.command('INFO', 'replication')).toContain('master_link_status:up')
    }
    await follow(replica, primary)
    const env = await services.env({ REDIS_URL: primary.url })
    const [before, after] = [await services.node(env), await services.node({ ...env, REDIS_URL: replica.url })]
    const request = await requestAfter(before, async () => {
      await expect.poll(() => replica.command('KEYS', '*:working')).not.toBe('')
      await replica.command('REPLICAOF', 'NO', 'ONE')
    })
    expect((await submit(after.url, request)).json).toMatchObject(NO_SESSION)

    await follow(primary, replica)
    await primary.command('REPLICAOF', 'NO', 'ONE')
    await untilReady(before)
    expect((await submit(before.url, request)).json).toMatchObject(NO_SESSION)
  })

  it('while Redis is full', async () => {
    const [node] = await services.pair()
    const request = await requestAfter(node, async () => undefined)
    await services.redis.command('CONFIG', 'SET', 'maxmemory', 1)
    const answer = await submit(node.url, request).finally(() =>
      services.redis.command('CONFIG', 'SET', 'maxmemory', 0),
    )
    expect(answer.json.code).toBe('ERR_SESSIONS_UNAVAILABLE')
    expect((await submit(node.url, request)).json.description).toMatch(/seen before/)
  })
})

describe('bounds', () => {
  it('keeps working sessions through more handshakes than are remembered', async () => {
    const [a, b] = await services.pair({ MAX_SESSIONS: '2' })
    const [working, silent] = [await HttpPeer.open(a.url), await HttpPeer.open(a.url)]
    expect(await list(working)).toBe(200)
    const store = a.app.get(SessionStore)
    for (let added = 0; added <= UNPROVEN_SESSIONS.max; added += 500) {
      const more = Array.from({ length: 500 }, (_, index) => ({ ...silent.session, sessionNonce: `${added + index}` }))
      await Promise.all(more.map((session) => store.add(session as any)))
    }
    expect([await list(working, b.url), await list(silent, b.url)]).toEqual([200, 401])
    const kept = await services.redis.command('KEYS', `${a.env.REDIS_PREFIX}*:session:*`)
    expect(kept.split('\n')).toHaveLength(UNPROVEN_SESSIONS.max + 1)
  })

  it.each([{ MAX_SESSIONS: '2' }, { REDIS_MAX_NONCES: '3' }])('ends the idlest session beyond %o', async (limit) => {
    const [a, b] = await services.pair(limit)
    const [first, second, third] = await Promise.all([a, a, b].map(({ url }) => HttpPeer.open(url)))
    for (const peer of [first, second, first, third]) expect(await list(peer!)).toBe(200)
    expect([await list(second!), await list(third!)]).toEqual([401, 200])
  })

  it('ends a session that has made its last request, on any node', async () => {
    const [a, b] = await services.pair({ MAX_SESSION_REQUESTS: '3' })
    const alice = await HttpPeer.open(a.url)
    const statuses = []
    for (const { url } of [a, b, a, b, a]) statuses.push(await list(alice, url))
    expect(statuses).toEqual([200, 200, 200, 401, 401])
  })

  it('leaves nothing in Redis of sessions that went idle', async () => {
    const [a] = await services.pair({ SESSION_IDLE_SECONDS: '1' })
    const alice = await HttpPeer.open(a.url)
    expect(await list(alice)).toBe(200)
    await expect.poll(() => services.redis.command('KEYS', `${a.env.REDIS_PREFIX}*`), { interval: 200 }).toBe('')
    expect(await list(alice)).toBe(401)
  })
})

it('knows on every node which sessions have shown their certificates', async () => {
  const nodes = await services.pair()
  const [one, other] = nodes.map(({ app }) => app.get(SessionStore))
  const opened = async () => (await one!.find((await HttpPeer.open(nodes[0].url)).session.peerNonce))!
  const [certified, plain] = [await opened(), await opened()]
  await one!.certify(certified)
  expect([await other!.isCertified(certified), await other!.isCertified(plain)]).toEqual([true, false])
})
