import { Controller, Get, Optional, type OnModuleDestroy } from '@nestjs/common'
import { Public } from '../auth/decorators'
import { Cluster } from '../cluster/cluster'
import { ApiError } from '../common/errors'
import { Database } from '../storage/database'

@Controller()
export class HealthController implements OnModuleDestroy {
  private stopping = false

  constructor(
    private readonly database: Database,
    @Optional() private readonly cluster?: Cluster,
  ) {}

  @Public()
  @Get(['health', 'healthz'])
  health(): object {
    return { status: 'ok' }
  }

  @Public()
  @Get('ready')
  async ready(): Promise<object> {
    if (this.stopping) throw new ApiError('ERR_NOT_READY', 'The server is shutting down.')
    await this.database
      .read((sql) => sql.query('SELECT 1 FROM inbox_usage LIMIT 1'))
      .catch((cause: unknown) => {
        throw new ApiError('ERR_NOT_READY', 'The database does not answer.', { cause })
      })
    await this.cluster?.check().catch(() => {
      throw new ApiError('ERR_NOT_READY', 'Redis does not answer.')
    })
    return { status: 'ready' }
  }

  onModuleDestroy(): void {
    this.stopping = true
  }
}
