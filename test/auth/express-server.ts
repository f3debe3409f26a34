import { createAuthMiddleware } from '@bsv/auth-express-middleware'
import { PrivateKey, ProtoWallet, SessionManager } from '@bsv/sdk'
import express from 'express'
import { once } from 'node:events'
import { createServer, type RequestListener, type ServerOptions } from 'node:http'
import type { AddressInfo } from 'node:net'
import { onTestFinished } from 'vitest'

/** Serves on loopback until the end of the test. */
export async function listen(handler: RequestListener, options: ServerOptions = {}): Promise<string> {
  const server = createServer(options, handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

/** The published authentication middleware. Add handlers to `front` to run before it, and to `routes` behind it. */
export async function expressServer(options: any = {}, serverOptions?: ServerOptions) {
  const wallet = options.wallet ?? new ProtoWallet(PrivateKey.fromRandom())
  const middleware = (using: any): any =>
    createAuthMiddleware({ ...options, wallet: using, sessionManager: new SessionManager() })
  let authenticate = middleware(wallet)
  const [front, routes] = [express.Router(), express.Router()]
  const server = {
    front,
    routes,
    url: '',
    identityKey: (await wallet.getPublicKey({ identityKey: true })).publicKey as string,
    handshakes: 0,
    /** Forgets every session. */
    restart: (using = wallet) => void (authenticate = middleware(using)),
  }
  const app = express().use(express.json(), express.text(), express.raw(), express.urlencoded({ extended: false }))
  app.use(front, (request, response, next) => {
    if (request.body?.messageType === 'initialRequest') server.handshakes++
    authenticate(request, response, next)
  })
  routes.all('/echo', ({ auth, method, query, body, headers }: any, response) => {
    response.set('x-bsv-echo', headers['x-bsv-note'] ?? 'none').json({ sender: auth.identityKey, method, query, body })
  })
  server.url = await listen(app.use(routes), serverOptions)
  return server
}
