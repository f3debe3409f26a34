import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common'
import { Registry } from 'prom-client'
import { SetupError } from '../../common/errors'
import { Log } from '../../common/log'
import { Settings } from '../../config/settings'

/** Metrics have a port of their own, so that a proxy in front of the server never publishes them. */
@Injectable()
export class MetricsServer implements OnApplicationBootstrap, BeforeApplicationShutdown {
  url = ''
  private readonly server = createServer((request, response) => void this.answer(request, response))

  constructor(
    private readonly settings: Settings,
    private readonly registry: Registry,
    private readonly log: Log,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { METRICS_HOST: host, METRICS_PORT } = this.settings
    this.server.maxConnections = 100
    await once(this.server.listen(METRICS_PORT, host), 'listening').catch((cause: Error) => {
      const place = `METRICS_HOST ${host} and METRICS_PORT ${METRICS_PORT}`
      throw new SetupError(`Cannot listen on ${place}: ${cause.message}`, { cause })
    })
    const { port } = this.server.address() as AddressInfo
    this.url = `http://${host.includes(':') ? `[${host}]` : host}:${port}/metrics`
    this.log.info(`Metrics are at ${this.url}`)
  }

  beforeApplicationShutdown(): void {
    this.server.close().closeAllConnections()
  }

  private async answer({ method, url = '' }: IncomingMessage, response: ServerResponse): Promise<void> {
    const isScrape = (method === 'GET' || method === 'HEAD') && url.split('?')[0] === '/metrics'
    if (!isScrape) return void response.writeHead(404).end('This port serves only GET /metrics.\n')
    try {
      const text = await this.registry.metrics()
      response.writeHead(200, { 'content-type': this.registry.contentType }).end(text)
    } catch (error) {
      this.log.error('Collecting metrics failed', error)
      response.writeHead(500).end()
    }
  }
}
