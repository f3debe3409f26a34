import 'reflect-metadata'
import type { AddressInfo, Socket } from 'node:net'
import { NestFactory } from '@nestjs/core'
import type { NestFastifyApplication } from '@nestjs/platform-fastify'
import { AppModule, type Foundation } from './app.module'
import { installAuthMiddleware } from './auth/auth.middleware'
import { HttpAuthenticator } from './auth/http-authenticator'
import { joinCluster } from './cluster/membership'
import { SetupError } from './common/errors'
import { Log } from './common/log'
import { VERSION } from './common/package'
import { loadServerWallet } from './config/server-key'
import type { Settings } from './config/settings'
import { createAdapter } from './http/adapter'
import { installCors } from './http/cors'
import { FastLane } from './http/fast-lane'
import { RefusalFilter } from './http/refusal.filter'
import { withImportedFees } from './maintenance/import/fees'
import { MessageController } from './messages/message.controller'
import { Readiness } from './operations/readiness'
import { Database } from './storage/database'
import { refuseForeignDatabase } from './storage/foreign'

/** How long a connection may hold up a shutdown. */
const GRACE_MS = 3000

export interface RunningServer {
  /** With `ROUTING_PREFIX`: what a client takes as its host. */
  url: string
  identityKey: string
  app: NestFastifyApplication
  /** Finishes what was accepted, then closes the sockets and the database. */
  close(): Promise<void>
}

export async function startServer(settings: Settings): Promise<RunningServer> {
  const log = new Log(settings)
  await refuseForeignDatabase(settings)
  const wallet = loadServerWallet(settings)
  const database = await Database.open(settings)
  const foundation: Foundation = { settings, log, wallet, database }
  const abandon = async (error: unknown): Promise<never> => {
    await foundation.cluster?.close()
    await database.close()
    throw error
  }
  foundation.settings = await withImportedFees(settings, database).catch(abandon)
  foundation.cluster = await joinCluster(foundation).catch(abandon)
  const app = await createApp(foundation).catch(abandon)
  const close = closerOf(app)
  const url = await listen(app, settings).catch(async (error: unknown) => {
    await close()
    throw error
  })

  const { identityKey } = wallet
  log.info(`MessageBox is listening on ${url}`, { url, version: VERSION, signatures: wallet.backend.name })
  log.info(`Its identity key is ${identityKey}`, { identityKey })
  return { url, identityKey, app, close }
}

async function createApp(foundation: Foundation): Promise<NestFastifyApplication> {
  const { settings, log } = foundation
  const refusals = new RefusalFilter(log)
  const adapter = createAdapter(settings, (error, reply) => refusals.refuse(error, reply))
  const options = { logger: log.forNest(), bodyParser: false, abortOnError: false }
  const app = await NestFactory.create<NestFastifyApplication>(await AppModule.on(foundation), adapter, options)

  installCors(adapter.getInstance(), settings)
  const authenticator = app.get(HttpAuthenticator)
  installAuthMiddleware(adapter.getInstance(), authenticator)
  new FastLane(settings, authenticator, refusals).install(adapter.getInstance(), app.get(MessageController).hotRoutes())
  return app.setGlobalPrefix(settings.ROUTING_PREFIX).useGlobalFilters(refusals)
}

async function listen(app: NestFastifyApplication, { HOST, PORT, ROUTING_PREFIX }: Settings): Promise<string> {
  await app.init()
  await app.listen({ host: HOST, port: PORT, backlog: 4096 }).catch((cause: Error) => {
    throw new SetupError(`Cannot listen on HOST ${HOST} and PORT ${PORT}: ${cause.message}`, { cause })
  })
  const { port } = app.getHttpServer().address() as AddressInfo
  return `http://${HOST.includes(':') ? `[${HOST}]` : HOST}:${port}${ROUTING_PREFIX}`
}

function closerOf(app: NestFastifyApplication): () => Promise<void> {
  const server = app.getHttpServer()
  // Node's own list of connections leaves out those that became WebSockets.
  const connections = new Set<Socket>()
  server.on('connection', (socket: Socket) => connections.add(socket.once('close', () => connections.delete(socket))))

  return async () => {
    if (server.listening) await app.get(Readiness).withdraw()
    const idle = setInterval(() => server.closeIdleConnections(), 50)
    const overdue = setInterval(() => connections.forEach((socket) => socket.destroy()), GRACE_MS)
    await app.close().finally(() => [idle, overdue].forEach(clearInterval))
  }
}
