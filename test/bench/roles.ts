import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { generatePrivateKey, HANDSHAKE_PATH, KeyWallet, startHandshake } from 'bsv-messagebox/auth'
import { HttpPeer, SocketPeer, submit } from '../support/wire'
import { messageTo, succeeded } from './harness'

export const IDLE_SOCKETS = 10_000
/** A role ends by itself, even if nobody ends it. */
const LONGEST_MS = 10 * 60_000

/** Opens a session that is never used. */
export async function abandonHandshake(url: string) {
  const wallet = KeyWallet.random()
  const body = Buffer.from(JSON.stringify(startHandshake({ wallet, identityKey: wallet.identityKey })))
  return submit(url, { method: 'POST', path: HANDSHAKE_PATH, headers: { 'content-type': 'application/json' }, body })
}

function repeat(connections: number, step: () => Promise<unknown>) {
  for (let connection = 0; connection < connections; connection++) {
    void (async () => {
      for (;;) await step()
    })()
  }
}

/** What runs beside the measurement, each in its own process. A role resolves once it is under way. */
export const ROLES = {
  /** Express behind the published middleware, storing nothing: the least that the usual stack does for a send. */
  async baseline() {
    const { createAuthMiddleware } = await import('@bsv/auth-express-middleware')
    const { CachedKeyDeriver, PrivateKey, ProtoWallet } = await import('@bsv/sdk')
    const { default: express } = await import('express')
    const wallet = new ProtoWallet(new CachedKeyDeriver(PrivateKey.fromHex(generatePrivateKey())))
    const app = express()
    app.use(express.json(), createAuthMiddleware({ wallet: wallet as any }))
    app.post('/sendMessage', (_request, response) => response.json({ status: 'success' }))
    const server = app.listen(0, '127.0.0.1')
    await once(server, 'listening')
    server.keepAliveTimeout = 60_000
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  },

  async idleSockets(url: string) {
    for (let open = 0; open < IDLE_SOCKETS; open += 20)
      await Promise.all(Array.from({ length: 20 }, () => SocketPeer.open(url)))
  },

  async largeSender(url: string) {
    const peer = await HttpPeer.open(url)
    const message = { ...messageTo(peer.key), body: 'x'.repeat(8 * 2 ** 20 - 1000) }
    const request = Buffer.from(JSON.stringify({ message }))
    repeat(1, async () => {
      succeeded(await peer.post('/sendMessage', request))
      succeeded(await peer.acknowledge(message.messageId))
    })
  },

  async handshakeFlood(url: string) {
    repeat(16, () => abandonHandshake(url))
  },
}

export async function playRole(role: string, url: string) {
  process.on('disconnect', () => process.exit())
  setTimeout(() => process.exit(), LONGEST_MS)
  process.send!((await ROLES[role as keyof typeof ROLES](url)) ?? 'ready')
}
