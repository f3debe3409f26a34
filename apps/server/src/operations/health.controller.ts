import { Controller, Get, type OnModuleDestroy } from '@nestjs/common'
import { Public } from '../auth/decorators'
import { ApiError } from '../common/errors'
import { Database } from '../storage/database'

@Controller()
export class HealthController implements OnModuleDestroy {
  private stopping = false

  constructor(private readonly database: Database) {}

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
    return { status: 'ready' }
  }

  onModuleDestroy(): void {
    this.stopping = true
  }
}
