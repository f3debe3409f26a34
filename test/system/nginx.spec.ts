import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { KeyWallet, HANDSHAKE_PATH, startHandshake } from 'bsv-messagebox/auth'
import { describe, expect, it } from 'vitest'
import { useServices } from '../support/cluster'
import { Nginx } from '../support/nginx'
import { SocketPeer, submit } from '../support/wire'

const services = useServices()

async function proxied(count: number, tls: boolean, overrides = {}) {
  const env = { TRUST_PROXY: '1', ...overrides, ...(count > 1 && (await services.env())) }
  const nodes = await Promise.all(Array.from({ length: count }, () => services.node(env)))
  const urls = nodes.map(({ url }) => url)
  return services.closing(await Nginx.start(urls, { tls }))
}

describe.each([
  ['one server', 1],
  ['three nodes', 3],
])('the nginx configuration for %s', (_name, count) => {
  it('carries both clients over TLS: sockets, a large body and a long signed URL', async () => {
    const nginx = await proxied(count, true)
    const args = ['--require', './test/support/loopback-guard.cjs', 'test/system/behind-tls.cjs', nginx.url]
    const env = { NODE_EXTRA_CA_CERTS: nginx.certificate }
    const { stdout } = await promisify(execFile)(process.execPath, args, { env, timeout: 100_000 })
    expect(JSON.parse(stdout.split('\n').at(-1)!)).toEqual({
      heard: ['to ours', 'to the published one'],
      connection: 'connected',
      largeBytes: 5_000_000,
      quoted: 100,
    })

    const redirect = await submit(nginx.redirectingUrl, { method: 'GET', path: '/info', headers: {} })
    expect([redirect.status, redirect.headers.location]).toEqual([308, 'https://127.0.0.1/info'])
  })

  it.each(['polling', 'websocket'])('carries a socket that only uses %s', async (transport) => {
    const { url } = await proxied(count, false)
    const alice = services.closing(await SocketPeer.open(url, undefined, transport))
    const bob = services.closing(await SocketPeer.open(url, undefined, transport))
    for (const body of ['one', 'two', 'three', 'four']) {
      await alice.send(bob.key, 'chat', body)
      expect((await bob.next(`sendMessage-${bob.key}-chat`)).body).toBe(body)
    }
  })
})

it('limits handshakes by the true address, whatever a client claims', async () => {
  const { url } = await proxied(1, false, { HANDSHAKES_PER_SECOND: '1' })
  const wallet = KeyWallet.random()
  const body = Buffer.from(JSON.stringify(startHandshake({ wallet, identityKey: wallet.identityKey })))
  const statuses = new Set()
  for (let attempt = 1; attempt < 200 && !statuses.has(429); attempt++) {
    const headers = { 'content-type': 'application/json', 'x-forwarded-for': `127.0.1.${attempt}` }
    statuses.add((await submit(url, { method: 'POST', path: HANDSHAKE_PATH, headers, body })).status)
  }
  expect([...statuses]).toEqual([200, 429])
})
