import { expect, it, onTestFinished, vi } from 'vitest'
import { MetricsServer } from '../../apps/server/src/operations/metrics/metrics-server'
import { Database } from '../../apps/server/src/storage/database'
import { startServer, type Env } from '../support/server'
import { HttpPeer, SocketPeer } from '../support/wire'

async function watched(env: Env = {}) {
  const server = await startServer({ METRICS_PORT: '0', ...env })
  onTestFinished(server.close)
  const { url } = server.app.get(MetricsServer)
  return { server, url, scrape: async () => (await (await fetch(url)).text()).split('\n') }
}

it('counts both transports, with nothing that a client chose in a label', async () => {
  const { server, scrape } = await watched({ ROUTING_PREFIX: '/api' })
  const [alice, bob] = [await HttpPeer.open(server.url), await HttpPeer.open(server.url)]
  const socket = await SocketPeer.open(server.url)
  onTestFinished(() => socket.close())
  await alice.send(bob.key, 'private-box', 'one', { messageId: 'first' })
  await alice.send(bob.key, 'private-box', 'two')
  await socket.send(bob.key, 'private-box', 'three')
  await bob.acknowledge('first')
  await bob.setFee('private-box', -1)
  await alice.send(bob.key, 'private-box', 'blocked')
  await socket.send(bob.key, 'private-box', 'blocked')
  await alice.get(`/permissions/quote?recipient=${bob.key}&messageBox=private-box`)
  await alice.get(`/${bob.key}`)

  const lines = await scrape()
  for (const line of [
    'http_requests_total{route="/sendMessage",status="200"} 2',
    'http_requests_total{route="/sendMessage",status="403"} 1',
    'http_requests_total{route="/permissions/quote",status="200"} 1',
    'http_requests_total{route="other",status="404"} 1',
    'http_request_seconds_count{route="/sendMessage"} 3',
    'refusals_total{code="ERR_DELIVERY_BLOCKED"} 2',
    'send_seconds_count 3',
    'messages_accepted_total 3',
    'messages_acknowledged_total 1',
    'stored_messages 2',
    'sockets 1',
    'push_backlog 0',
  ]) {
    expect(lines).toContain(`messagebox_${line}`)
  }
  expect(lines.join('\n')).toMatch(/^messagebox_commit_writes_count [1-9]/m)
  expect(lines.join('\n')).toMatch(/^nodejs_eventloop_lag_p99_seconds /m)
  expect(lines.join('\n')).not.toMatch(/[0-9a-f]{66}|private-box/)
})

it('serves metrics only on their own port, and nothing else there', async () => {
  const { server, url } = await watched({ ENABLE_WEBSOCKETS: 'false' })
  expect((await fetch(`${server.url}/metrics`)).status).toBe(404)
  expect((await fetch(new URL('/info', url))).status).toBe(404)
  await expect(startServer({ METRICS_PORT: new URL(url).port })).rejects.toThrow(/Cannot listen on .*METRICS_PORT/)
})

it('still answers a scrape when the database does not', async () => {
  const { server, scrape } = await watched()
  vi.spyOn(server.app.get(Database), 'read').mockRejectedValue(new Error('gone'))
  expect(await scrape()).toEqual(expect.arrayContaining(['messagebox_stored_messages Nan', 'messagebox_sockets 0']))
})

it('installs no hook without METRICS_PORT', async () => {
  const server = await startServer()
  onTestFinished(server.close)
  expect(server.app.get(Database).writes.onCommit).toBeUndefined()
})
