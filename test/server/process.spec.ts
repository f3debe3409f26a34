import { once } from 'node:events'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import type { Env } from '../support/server'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer } from '../support/wire'

async function start(env: Env = {}) {
  const server = await ServerProcess.start(env)
  onTestFinished(() => server.close())
  return server
}

test('SIGTERM under load exits 0, keeps all that was accepted, and lets sockets come back', async () => {
  const server = await start({ RATE_LIMIT_PER_SECOND: '0' })
  const [alice, bob, socket] = [
    await HttpPeer.open(server.url),
    await HttpPeer.open(server.url),
    await SocketPeer.open(server.url),
  ]
  const disconnected = once(socket.socket as any, 'disconnect')
  const accepted: string[] = []
  const senders = Array.from({ length: 8 }, async (_, sender) => {
    for (let n = 0; n < 1000; n++) {
      const answer = await alice.send(bob.key, 'inbox', `${sender}-${n}`).catch(() => undefined)
      if (answer?.status !== 200) return
      accepted.push(`${sender}-${n}`)
    }
  })
  await expect.poll(() => accepted.length).toBeGreaterThan(50)

  expect(await server.kill('SIGTERM')).toBe(0)
  expect((await disconnected)[0]).toBe('transport close')
  await Promise.all(senders)
  await server.launch()
  expect(await (await bob.reopen()).contents('inbox')).toEqual(expect.arrayContaining(accepted))
})

test('without a key it makes one, keeps it private, and is the same server next time', async () => {
  const server = await start({ SERVER_PRIVATE_KEY: '', DB_DRIVER: 'sqlite3', DB_SOURCE: 'data/box.db', REDIS_URL: '' })
  const { identityKey } = server
  expect(statSync(join(server.folder, 'data/box.db.key')).mode & 0o777).toBe(0o600)
  await server.kill()
  await server.launch()
  expect(server.identityKey).toBe(identityKey)
})

test('the log is JSON that names the backend and the request, and holds no key or body', async () => {
  const server = await start({ LOG_LEVEL: 'debug' })
  const alice = await HttpPeer.open(server.url)
  await alice.send(alice.key, 'inbox', 'a secret body')
  const { requestId } = (await alice.post('/sendMessage', '{"a secret body')).json
  await expect.poll(() => server.output).toContain(requestId)
  const lines = server.output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(lines).toContainEqual(expect.objectContaining({ signatures: 'secp256k1' }))
  expect(server.output).not.toMatch(new RegExp(`secret|${server.env.SERVER_PRIVATE_KEY}`))
})

test.each([
  [{ PORT: 'eighty' }, 'PORT must be a whole number from 0 to 65535'],
  [{ NODE_ENV: 'production', SERVER_PRIVATE_KEY: '' }, 'SERVER_PRIVATE_KEY is required'],
])('%j stops the start and says why', async (env, reason) => {
  await expect(start(env)).rejects.toThrow(reason)
})

test('a port that is taken stops the start and says so', async () => {
  await expect(start({ PORT: (await start()).env.PORT })).rejects.toThrow(/Cannot listen .*EADDRINUSE/)
})
