import { Controller, Get } from '@nestjs/common'
import { Public } from '../auth/decorators'
import { Readiness } from './readiness'

@Controller()
export class HealthController {
  constructor(private readonly readiness: Readiness) {}

  @Public()
  @Get(['health', 'healthz'])
  health(): object {
    return { status: 'ok' }
  }

  @Public()
  @Get('ready')
  async ready(): Promise<object> {
    await this.readiness.check()
    return { status: 'ready' }
  }
}
