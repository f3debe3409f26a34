import { PrivateKey } from '@bsv/sdk'
import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it } from 'vitest'
import { pay, ScriptedServices } from '../fees/payments'
import { useServices } from '../support/cluster'
import { createDatabase, queryOnce } from '../support/postgres'
import { startServer, type TestServer } from '../support/server'
import { HttpPeer, SocketPeer, submit, type Answer } from '../support/wire'

const services = useServices()
const codes = (answers: Answer[]) => answers.map(({ json }) => json.code ?? json.status).sort()
const times = <T>(count: number, value: T) => Array<T>(count).fill(value)

/** One identity with a session at each node, which takes turns. */
async function atBoth(nodes: TestServer[], wallet = KeyWallet.random()) {
  const peers = await Promise.all(nodes.map(({ url }) => HttpPeer.open(url, wallet)))
  return {
    key: wallet.identityKey,
    first: peers[0]!,
    race: (count: number, act: (peer: HttpPeer, index: number) => Promise<Answer>) =>
      Promise.all(Array.from({ length: count }, (_, index) => act(peers[index % peers.length]!, index))),
  }
}

describe('joining', () => {
  it('migrates once when nodes start together', async () => {
    const env = await services.env()
    await Promise.all(times(4, env).map(services.node))
    const runs = await queryOnce(env.DB_SOURCE!, 'SELECT COUNT(*)::int FROM messagebox_migrations GROUP BY name')
    expect(new Set(runs.map(({ count }) => count))).toEqual(new Set([1]))
  })

  it('refuses a node with another key, until the operator clears the old one', async () => {
    const env = await services.env()
    const founder = await services.node(env)
    const stranger = { ...env, SERVER_PRIVATE_KEY: generatePrivateKey() }
    await expect(startServer(stranger)).rejects.toThrow(`belongs to ${founder.identityKey}`)
    await founder.stop()
    await queryOnce(env.DB_SOURCE!, 'DELETE FROM server_identity')
    expect((await services.node(stranger)).identityKey).not.toBe(founder.identityKey)
  })

  it('serves from PostgreSQL alone', async () => {
    const { url } = await services.node(await services.env({ REDIS_URL: undefined }))
    const bob = services.closing(await SocketPeer.open(url))
    await (await HttpPeer.open(url)).send(bob.key, 'inbox', 'hello')
    expect((await bob.next(`sendMessage-${bob.key}-inbox`)).body).toBe('hello')
  })

  it('names the setting that is wrong, and never its password', async () => {
    const env = await services.env()
    const latin = await createDatabase(services.postgres.url, "TEMPLATE template0 ENCODING 'LATIN1'")
    await services.redis.command('ACL', 'SETUSER', 'meek', 'on', '>hunter2', '~*', '&*', '+@all', '-@scripting')
    const cases = [
      [{ DB_SOURCE: 'messagebox.db' }, /DB_SOURCE must be a URL/],
      [{ DB_DRIVER: 'sqlite3' }, /DB_DRIVER must be postgres/],
      [{ DB_DRIVER: 'sqlite3', DB_SOURCE: 'messagebox.db' }, /REDIS_URL needs DB_DRIVER=postgres/],
      [{ DB_SOURCE: `${env.DB_SOURCE!.replace('@', ':hunter2@')}_missing` }, /DB_SOURCE.*does not exist/],
      [{ DB_SOURCE: latin.url }, /encoded in LATIN1/],
      [{ REDIS_URL: services.redis.url.replace('//', '//nobody:hunter2@') }, /REDIS_URL.*WRONGPASS/],
      [{ REDIS_URL: services.redis.url.replace('//', '//meek:hunter2@') }, /REDIS_URL must allow scripts/],
    ] as const
    for (const [change, complaint] of cases) {
      const { message } = await startServer({ ...env, ...change }).catch((error) => error)
      expect(message).toMatch(complaint)
      expect(message).not.toContain('hunter2')
    }
  })
})

describe('across nodes', () => {
  it('takes a request on a node that did not see the handshake, and only once anywhere', async () => {
    const [a, b] = await services.pair()
    const alice = await HttpPeer.open(a.url)
    const request = await alice.prepare('POST', '/listMessages', { messageBox: 'inbox' })
    const answer = await submit(b.url, request)
    expect([answer.status, await alice.isSigned(answer)]).toEqual([200, true])
    expect((await submit(a.url, request)).json.description).toMatch(/seen before/)

    const raced = await alice.prepare('POST', '/listMessages', { messageBox: 'inbox' })
    const answers = await Promise.all([a, b, a, b, a, b].map(({ url }) => submit(url, raced)))
    expect(codes(answers)).toEqual([...times(5, 'ERR_AUTH_FAILED'), 'success'])
  })

  it('keeps one rate limit', async () => {
    const alice = await atBoth(await services.pair({ RATE_LIMIT_PER_SECOND: '1', RATE_LIMIT_BURST: '20' }))
    const started = Date.now()
    const answers = await alice.race(60, (peer) => peer.post('/listMessages', { messageBox: 'inbox' }))
    const passed = answers.filter(({ status }) => status === 200).length
    expect(passed).toBeGreaterThanOrEqual(20)
    expect(passed).toBeLessThanOrEqual(20 + (Date.now() - started) / 1000)
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(60 - passed)
  })

  it('keeps quotas exact under a race', async () => {
    const nodes = await services.pair({ MAX_INBOX_MESSAGES: '70', MAX_PERMISSIONS: '5' })
    const [alice, bob] = [await atBoth(nodes), await atBoth(nodes)]
    const sends = await alice.race(40, (peer) => peer.send(bob.key, 'inbox', 'hello'))
    expect(codes(sends)).toEqual([...times(33, 'ERR_SENDER_QUOTA_EXCEEDED'), ...times(7, 'success')])
    const rules = await bob.race(20, (peer, index) => peer.setFee(`box${index}`, -1))
    expect(codes(rules)).toEqual([...times(15, 'ERR_PERMISSION_QUOTA_EXCEEDED'), ...times(5, 'success')])
  })

  it('stores a raced id once, and lets one acknowledgement have it', async () => {
    const nodes = await services.pair()
    const [alice, bob] = [await atBoth(nodes), await atBoth(nodes)]
    const sends = await alice.race(20, (peer) => peer.send(bob.key, 'inbox', 'hello', { messageId: 'one' }))
    expect(codes(sends)).toEqual(times(20, 'success'))
    expect(await bob.first.contents('inbox')).toEqual(['hello'])
    const acknowledgements = await bob.race(10, (peer) => peer.acknowledge('one'))
    expect(codes(acknowledgements)).toEqual([...times(9, 'ERR_INVALID_ACKNOWLEDGMENT'), 'success'])
  })

  it('lets a payment buy one message, whichever nodes and recipients race for it', async () => {
    const chain = services.closing(await new ScriptedServices().start())
    const env = await services.env({ HEADERS_URL: chain.url, ARC_URL: chain.url, MESSAGEBOX_FEES: 'tolled=50' })
    const nodes = await Promise.all([services.node(env), services.node(env)])
    const from = PrivateKey.fromRandom()
    const alice = await atBoth(nodes, new KeyWallet(from.toHex()))
    for (let round = 0; round < 5; round++) {
      const payment = await pay([{ to: nodes[0].identityKey, satoshis: 50, from }])
      // No two share a recipient, and so no lock but the outpoint's own keeps them apart.
      const sends = await alice.race(8, (peer) =>
        peer.send(KeyWallet.random().identityKey, 'tolled', 'hi', {}, payment),
      )
      expect(codes(sends)).toEqual([...times(7, 'ERR_PAYMENT_REPLAYED'), 'success'])
    }
    const totals = 'SELECT (SELECT COUNT(*)::int FROM messages) AS messages, SUM(satoshis)::int FROM delivery_fees'
    expect(await queryOnce(env.DB_SOURCE!, totals)).toEqual([{ messages: 5, sum: 250 }])
  })

  it('applies a block at once on every node', async () => {
    const nodes = await services.pair()
    const [alice, bob] = [await atBoth(nodes), await atBoth(nodes)]
    const send = () => alice.race(2, (peer) => peer.send(bob.key, 'inbox', 'hello'))
    expect(codes(await send())).toEqual(times(2, 'success'))
    await bob.first.setFee('inbox', -1)
    expect(codes(await send())).toEqual(times(2, 'ERR_DELIVERY_BLOCKED'))
  })

  it('does not deadlock on sends that name the same recipients in opposite orders', async () => {
    const nodes = await services.pair()
    const [alice, bob] = [await atBoth(nodes), await atBoth(nodes)]
    const keys = [bob.key, ...Array.from({ length: 30 }, () => KeyWallet.random().identityKey)]
    const answers = await alice.race(40, (peer, index) => {
      const recipients = index % 2 ? keys : keys.toReversed()
      const message = { recipients, messageBox: 'inbox', messageId: keys.map(() => `id${index}`), body: 'hello' }
      return peer.post('/sendMessage', { message })
    })
    expect(codes(answers)).toEqual(times(40, 'success'))
    expect(await bob.first.list('inbox')).toHaveLength(40)
    expect(services.postgres.output).not.toContain('deadlock')
  })

  it('pushes to the sockets on every node, once each and in the order of the box', async () => {
    const nodes = await services.pair({ CLUSTER_SWEEP_SECONDS: '3600' })
    const [alice, bob] = [await atBoth(nodes), await atBoth(nodes)]
    const sockets = await Promise.all(nodes.map(({ url }) => SocketPeer.open(url, bob.first.wallet)))
    await alice.race(200, (peer, index) => peer.send(bob.key, 'inbox', `message ${index}`))
    const stored = await bob.first.contents('inbox')
    expect(stored).toHaveLength(200)
    for (const socket of sockets.map(services.closing)) {
      await expect.poll(() => socket.events.map(({ data }) => data.body)).toEqual(stored)
    }
  })

  it('tells only the nodes that have a socket, and keeps large bodies out of Redis', async () => {
    const { redis } = services
    const [a, b] = await services.pair({ CLUSTER_SWEEP_SECONDS: '3600' })
    const [alice, bob] = [await HttpPeer.open(a.url), await SocketPeer.open(b.url)]
    const channel = await redis.command('PUBSUB', 'CHANNELS')
    expect(await redis.command('PUBSUB', 'NUMSUB', channel)).toMatch(new RegExp(`^\\S+${bob.key}\n1$`))
    expect(await redis.command('PUBSUB', 'NUMPAT')).toBe('0')

    await redis.command('CONFIG', 'RESETSTAT')
    const large = 'x'.repeat(500_000)
    await alice.send(bob.key, 'inbox', large)
    expect((await bob.next(`sendMessage-${bob.key}-inbox`)).body).toBe(large)
    expect(Number(/total_net_input_bytes:(\d+)/.exec(await redis.command('INFO', 'stats'))![1])).toBeLessThan(20_000)

    bob.close()
    await expect.poll(() => redis.command('PUBSUB', 'CHANNELS')).toBe('')
  })
})
