import { describe, expect, it } from 'vitest'
import { Fanout } from '../../apps/server/src/messages/fanout'
import { useServices } from '../support/cluster'
import type { Daemon } from '../support/daemon'
import { publishedClient } from '../support/published'
import type { TestServer } from '../support/server'
import { HttpPeer, SocketPeer } from '../support/wire'

const services = useServices()
const readiness = async ({ url }: TestServer) => (await fetch(`${url}/ready`)).status
const bodies = ({ events }: SocketPeer) => events.map(({ data }) => data.body)

const OUTAGES = [
  { how: 'killed', begin: (daemon: Daemon) => daemon.kill(), end: (daemon: Daemon) => daemon.launch() },
  {
    how: 'frozen',
    begin: (daemon: Daemon) => daemon.signal('SIGSTOP'),
    end: (daemon: Daemon) => daemon.signal('SIGCONT'),
  },
]

/** As if the node died between each commit and its notice. */
async function silently<T>(node: TestServer, send: () => Promise<T>) {
  const fanout = Object.assign(node.app.get(Fanout), { publish: () => undefined })
  return send().finally(() => Reflect.deleteProperty(fanout, 'publish'))
}

describe.each(OUTAGES)('$how', ({ begin, end }) => {
  it('PostgreSQL gives 503s and no readiness, and then recovers with every accepted message', async () => {
    const [a, b] = await services.pair({ DB_TIMEOUT_SECONDS: '2' })
    const [alice, bob] = [await HttpPeer.open(a.url), await HttpPeer.open(b.url)]
    const socket = services.closing(await SocketPeer.open(b.url, bob.wallet))
    expect((await alice.send(bob.key, 'inbox', 'before')).status).toBe(200)

    await begin(services.postgres)
    const lists = Array.from({ length: 60 }, () => bob.post('/listMessages', { messageBox: 'inbox' }))
    const others = [alice.send(bob.key, 'inbox', 'during'), bob.acknowledge('none'), bob.get('/permissions/list')]
    const [ready, ...answers] = await Promise.all([readiness(a), ...lists, ...others])
    expect(ready).toBe(503)
    for (const { status, json, headers } of answers) {
      expect([status, json.code, headers['retry-after']]).toEqual([503, 'ERR_STORAGE_UNAVAILABLE', '1'])
    }
    expect((await fetch(`${a.url}/health`)).status).toBe(200)

    await end(services.postgres)
    for (const node of [a, b]) await expect.poll(() => readiness(node)).toBe(200)
    await expect.poll(async () => (await alice.send(bob.key, 'inbox', 'after', { messageId: 'a' })).status).toBe(200)
    await expect.poll(() => bob.contents('inbox')).toEqual(['before', 'after'])
    await expect.poll(() => bodies(socket)).toEqual(['before', 'after'])
  })

  it('Redis gives 503s over HTTP, while sockets go on and are caught up', async () => {
    const [a, b] = await services.pair({ CLUSTER_SWEEP_SECONDS: '3600' })
    const [alice, sender] = [await HttpPeer.open(a.url), services.closing(await SocketPeer.open(a.url))]
    const bob = publishedClient(b.url)
    services.closing({ close: () => bob.disconnectWebSocket() })
    const heard: unknown[] = []
    await bob.listenForLiveMessages({ messageBox: 'inbox', onMessage: ({ body }) => heard.push(body) })
    await alice.send(bob.key, 'inbox', 'before')
    await expect.poll(() => heard).toEqual(['before'])

    await begin(services.redis)
    const refusal = await alice.send(bob.key, 'inbox', 'refused')
    expect([refusal.status, refusal.json.code]).toEqual([503, 'ERR_SESSIONS_UNAVAILABLE'])
    await expect(HttpPeer.open(b.url)).rejects.toThrow('answered 503')
    expect(await readiness(a)).toBe(503)
    const late = services.closing(await SocketPeer.open(b.url))
    for (const { key } of [bob, late]) expect((await sender.send(key, 'inbox', 'during')).status).toBe('success')

    await end(services.redis)
    await expect.poll(() => heard).toEqual(['before', 'during'])
    await expect.poll(() => bodies(late)).toEqual(['during'])
    await expect.poll(() => readiness(a)).toBe(200)
    await (await HttpPeer.open(a.url)).send(bob.key, 'inbox', 'after')
    await expect.poll(() => heard).toEqual(['before', 'during', 'after'])
  })

  it('PostgreSQL and Redis do not hold up a shutdown for ever', async () => {
    const node = await services.node(await services.env({ DB_TIMEOUT_SECONDS: '1' }))
    await Promise.all([begin(services.postgres), begin(services.redis)])
    await node.stop()
    await expect(readiness(node)).rejects.toThrow('fetch failed')
  })
})

describe('a commit that was never announced', () => {
  it('is pushed by the sweep, without what was there before the socket', async () => {
    const [a, b] = await services.pair({ CLUSTER_SWEEP_SECONDS: '1' })
    const [alice, bob] = [await HttpPeer.open(a.url), await HttpPeer.open(b.url)]
    await alice.send(bob.key, 'inbox', 'old')
    const socket = services.closing(await SocketPeer.open(b.url, bob.wallet))
    await silently(a, () => alice.send(bob.key, 'inbox', 'unannounced'))
    await expect.poll(() => bodies(socket)).toEqual(['unannounced'])
  })

  it('is pushed by the sweep of one process without Redis too', async () => {
    const node = await services.node(await services.env({ REDIS_URL: undefined, CLUSTER_SWEEP_SECONDS: '1' }))
    const [alice, bob] = [await HttpPeer.open(node.url), services.closing(await SocketPeer.open(node.url))]
    await silently(node, () => alice.send(bob.key, 'inbox', 'unannounced'))
    await expect.poll(() => bodies(bob)).toEqual(['unannounced'])
  })

  it('is pushed ahead of the next one, from every box and page, unless it was acknowledged', async () => {
    const [a, b] = await services.pair({ CLUSTER_SWEEP_SECONDS: '3600' })
    const [alice, bob] = [await HttpPeer.open(a.url), await HttpPeer.open(b.url)]
    const socket = services.closing(await SocketPeer.open(b.url, bob.wallet))
    const missed = Array.from({ length: 500 }, (_, index) => {
      return { recipient: bob.key, messageBox: `box ${index % 7}`, messageId: `id ${index}`, body: `body ${index}` }
    })
    for (let start = 0; start < missed.length; start += 100) {
      await silently(a, () => alice.post('/sendMessages', { messages: missed.slice(start, start + 100) }))
    }
    await bob.acknowledge('id 0')
    await alice.send(bob.key, 'inbox', 'announced')
    await expect.poll(() => bodies(socket)).toEqual([...missed.slice(1).map(({ body }) => body), 'announced'])
  })
})
