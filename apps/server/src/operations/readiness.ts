import { setTimeout as sleep } from 'node:timers/promises'
import { Injectable, Optional } from '@nestjs/common'
import { Cluster } from '../cluster/cluster'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'
import { Database } from '../storage/database'
import { SharedRead } from './shared-read'

/** Whether a load balancer should send this process new work. */
@Injectable()
export class Readiness {
  private readonly probe: SharedRead<unknown>
  private stopping = false

  constructor(
    private readonly settings: Settings,
    database: Database,
    @Optional() private readonly cluster?: Cluster,
  ) {
    this.probe = new SharedRead(() => database.read((sql) => sql.query('SELECT 1 FROM inbox_usage LIMIT 1')), 2000)
  }

  async check(): Promise<void> {
    if (this.stopping) throw new ApiError('ERR_NOT_READY', 'The server is shutting down.')
    await this.probe.read().catch((cause: unknown) => {
      throw new ApiError('ERR_NOT_READY', 'The database does not answer.', { cause })
    })
    await this.cluster?.check().catch((cause: unknown) => {
      throw new ApiError('ERR_NOT_READY', 'Redis does not answer.', { cause })
    })
  }

  /** Fails every check from now on, and resolves when the load balancer has had its time to notice. */
  async withdraw(): Promise<void> {
    this.stopping = true
    if (this.settings.SHUTDOWN_DELAY_SECONDS > 0) await sleep(this.settings.SHUTDOWN_DELAY_SECONDS * 1000)
  }
}
