import type { Server as HttpServer, IncomingMessage } from 'node:http'
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common'
import { HttpAdapterHost } from '@nestjs/core'
import { AUTH_EVENT } from 'bsv-messagebox/auth'
import { Server, type Socket } from 'socket.io'
import { CertificatePolicy } from '../auth/certificate-policy'
import { HandshakeService } from '../auth/handshake.service'
import { RateLimiter } from '../auth/rate-limiter'
import { Log } from '../common/log'
import { MemoryBudget } from '../common/memory-budget'
import { Settings } from '../config/settings'
import { allowedOrigin } from '../http/cors'
import { Fanout } from '../messages/fanout'
import { MessageRequests } from '../messages/message.requests'
import { meterArrivals } from './arrivals'
import { LiveConnection, type LiveServices } from './live-connection'
import { LiveSends } from './live-sends'
import { FRAME_BYTES_PER_BYTE, SignedSocket } from './signed-socket'
import { Traffic, type Engine } from './traffic'

/** Socket.IO drops a frame over its cap without a word. With this margin, most oversize sends are told why. */
const FRAME_MARGIN = 4

/** Socket.IO on the HTTP server. Nest's gateway decorators do not fit, as every event travels inside one signed event. */
@Injectable()
export class LiveGateway implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly services: LiveServices
  private readonly io: Server
  private readonly traffic = new WeakMap<Engine, Traffic>()
  private closing = false

  constructor(
    private readonly http: HttpAdapterHost,
    private readonly budget: MemoryBudget,
    settings: Settings,
    log: Log,
    handshakes: HandshakeService,
    certificates: CertificatePolicy,
    rateLimiter: RateLimiter,
    requests: MessageRequests,
    fanout: Fanout,
    sends: LiveSends,
  ) {
    this.services = { settings, log, handshakes, certificates, rateLimiter, requests, fanout, sends }
    this.io = new Server({
      serveClient: false,
      // A compressor would hold memory that nothing counts.
      httpCompression: false,
      connectTimeout: settings.SOCKET_AUTH_SECONDS * 1000,
      maxHttpBufferSize: largestPayload(settings) * FRAME_BYTES_PER_BYTE,
      cors: { origin: (origin, answer) => answer(null, allowedOrigin(settings, origin) ?? false) },
      allowRequest: ({ headers: { origin } }, answer) => {
        if (origin !== undefined && !allowedOrigin(settings, origin)) answer('This origin is not allowed.', false)
        else if (this.closing || this.socketCount >= settings.MAX_SOCKETS) answer('The server is busy.', false)
        else answer(null, true)
      },
    })
  }

  get socketCount(): number {
    return this.io.engine.clientsCount
  }

  onApplicationBootstrap(): void {
    this.io.attach(this.http.httpAdapter.getHttpServer() as HttpServer)
    const { ROUTING_PREFIX, MAX_SOCKET_BUFFER_BYTES } = this.services.settings
    this.io.engine.use((request: IncomingMessage, _response: unknown, next: () => void) => {
      meterArrivals(request, this.budget)
      next()
    })
    this.io.engine.on('connection', (engine: Engine) => {
      this.traffic.set(
        engine,
        new Traffic(engine, this.budget, MAX_SOCKET_BUFFER_BYTES, largestPayload(this.services.settings)),
      )
    })
    // A client takes the path of its host's URL for a namespace.
    for (const namespace of new Set(['/', ROUTING_PREFIX || '/', `${ROUTING_PREFIX}/`])) {
      this.io.of(namespace).on('connection', (socket) => this.accept(socket))
    }
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.closing = true
    await this.services.sends.drain()
    await new Promise(setImmediate)
    // There is no engine where the start failed before it came to the sockets.
    this.io.engine?.close()
  }

  private accept(socket: Socket): void {
    const { settings, handshakes } = this.services
    const address = handshakes.addressOf(socket.request)
    const traffic = this.traffic.get(socket.conn) as Traffic
    const signed = new SignedSocket(socket, settings, traffic)
    const connection = new LiveConnection(signed, address, this.services)
    traffic.sockets++
    socket.on(AUTH_EVENT, (frame: unknown) => connection.receive(frame))
    socket.on('disconnect', () => {
      connection.end()
      // Otherwise a connection that has left its namespace could stay for ever without authenticating.
      if (--traffic.sockets === 0) signed.close()
    })
  }
}

function largestPayload({ MAX_SOCKET_MESSAGE_BYTES }: Settings): number {
  return Math.max(MAX_SOCKET_MESSAGE_BYTES, 2 ** 16) * FRAME_MARGIN
}
