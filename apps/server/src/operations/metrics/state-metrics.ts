import { Injectable, type OnModuleInit } from '@nestjs/common'
import { ModuleRef } from '@nestjs/core'
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client'
import { Settings } from '../../config/settings'
import { PushStore } from '../../push/push.store'
import { Database } from '../../storage/database'
import { SharedRead } from '../shared-read'
import { readStoredTotals } from './stored-totals'

/** Half of the time that Prometheus gives a scrape by default. */
const PATIENCE_MS = 5000

/** Figures that are read when they are scraped. */
@Injectable()
export class StateMetrics implements OnModuleInit {
  constructor(
    private readonly registry: Registry,
    private readonly settings: Settings,
    private readonly modules: ModuleRef,
    private readonly database: Database,
  ) {}

  async onModuleInit(): Promise<void> {
    // Memory, processor time, garbage collection and event-loop lag.
    collectDefaultMetrics({ register: this.registry })

    const totals = new SharedRead(() => this.database.read(readStoredTotals), PATIENCE_MS)
    this.gauge('stored_messages', 'Messages waiting in the database.', async () => (await totals.read()).messages)
    this.gauge('stored_bytes', 'The size of those messages.', async () => (await totals.read()).bytes)
    const pushes = this.modules.get(PushStore, { strict: false })
    const backlog = new SharedRead(() => pushes.backlog(), PATIENCE_MS)
    this.gauge('push_backlog', 'Push notifications waiting to be sent.', async () => Number(await backlog.read()))
    this.gauge('sockets', 'Open sockets of this process.', await this.socketCounter())
  }

  private async socketCounter(): Promise<() => Promise<number>> {
    if (!this.settings.ENABLE_WEBSOCKETS) return async () => 0
    const gateway = this.modules.get((await import('../../live/live.gateway.js')).LiveGateway, { strict: false })
    return async () => gateway.socketCount
  }

  /** A figure that cannot be read is NaN: the others matter most while the database is away. */
  private gauge(name: string, help: string, read: () => Promise<number>): void {
    new Gauge({
      name: `messagebox_${name}`,
      help,
      registers: [this.registry],
      async collect() {
        this.set(await read().catch(() => NaN))
      },
    })
  }
}
