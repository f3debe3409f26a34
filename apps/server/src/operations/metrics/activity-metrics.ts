import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import type { Server, ServerResponse } from 'node:http'
import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common'
import { HttpAdapterHost, ModuleRef } from '@nestjs/core'
import { Counter, Histogram, Registry } from 'prom-client'
import { Log } from '../../common/log'
import { Settings } from '../../config/settings'
import { MessageService } from '../../messages/message.service'
import { Database } from '../../storage/database'
import { routeLabeller } from './route-label'

const REQUEST_CHANNEL = 'http.server.request.start'
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10]
const WRITES = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]

/** Counts what happens. Every label comes from a fixed set, never from a client: no key, box, address or URL. */
@Injectable()
export class ActivityMetrics implements OnModuleInit, OnApplicationShutdown {
  private readonly registers: Registry[]
  private stopWatching?: () => void

  constructor(
    registry: Registry,
    private readonly settings: Settings,
    private readonly http: HttpAdapterHost,
    private readonly modules: ModuleRef,
    private readonly database: Database,
    private readonly log: Log,
  ) {
    this.registers = [registry]
  }

  onModuleInit(): void {
    this.watchRequests()
    this.watchMessages()

    const refusals = this.counter('refusals_total', 'Refusals on either transport.', ['code'])
    this.log.onRefusal = (code) => refusals.inc({ code })
    const commits = this.histogram('commit_writes', 'Writes that shared one commit.', WRITES)
    this.database.writes.onCommit = (writes) => commits.observe(writes)
  }

  onApplicationShutdown(): void {
    this.stopWatching?.()
  }

  /** Node's own channel sees every request, also those that the fast lane takes past Fastify's hooks. */
  private watchRequests(): void {
    const requests = this.counter('http_requests_total', 'HTTP requests answered.', ['route', 'status'])
    const latency = this.histogram('http_request_seconds', 'Time to answer an HTTP request.', SECONDS, ['route'])
    const routeOf = routeLabeller(this.settings)
    const ours: unknown = this.http.httpAdapter.getHttpServer()
    const watch = (message: unknown): void => {
      const { server, response } = message as { server: Server; response: ServerResponse }
      if (server !== ours) return
      const [route, start] = [routeOf(response.req.url ?? ''), performance.now()]
      response.once('finish', () => {
        requests.inc({ route, status: response.statusCode })
        latency.observe({ route }, (performance.now() - start) / 1000)
      })
    }
    subscribe(REQUEST_CHANNEL, watch)
    this.stopWatching = () => unsubscribe(REQUEST_CHANNEL, watch)
  }

  private watchMessages(): void {
    const latency = this.histogram('send_seconds', 'Time to check and commit a send, on either transport.', SECONDS)
    const accepted = this.counter('messages_accepted_total', 'Messages stored, one for each recipient.')
    const acknowledged = this.counter('messages_acknowledged_total', 'Messages that their recipients acknowledged.')
    this.modules.get(MessageService, { strict: false }).observer = {
      sending() {
        const start = performance.now()
        return (stored) => {
          latency.observe((performance.now() - start) / 1000)
          accepted.inc(stored)
        }
      },
      acknowledged: (messages) => acknowledged.inc(messages),
    }
  }

  private counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name: `messagebox_${name}`, help, labelNames, registers: this.registers })
  }

  private histogram(name: string, help: string, buckets: number[], labelNames: string[] = []): Histogram {
    return new Histogram({ name: `messagebox_${name}`, help, buckets, labelNames, registers: this.registers })
  }
}
