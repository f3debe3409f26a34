import { Module, type DynamicModule } from '@nestjs/common'
import type { Settings } from '../config/settings'
import { HealthController } from './health.controller'
import { InfoController } from './info.controller'
import { OpenApiController } from './openapi/openapi.controller'
import { Readiness } from './readiness'

@Module({ controllers: [HealthController, InfoController, OpenApiController], providers: [Readiness] })
export class OperationsModule {
  static async on({ ENABLE_PAGE, METRICS_PORT, RETENTION_DAYS }: Settings): Promise<DynamicModule> {
    const imports = []
    if (ENABLE_PAGE) imports.push((await import('./page/page.module.js')).PageModule)
    if (METRICS_PORT !== undefined) imports.push((await import('./metrics/metrics.module.js')).MetricsModule)
    if (RETENTION_DAYS > 0) imports.push((await import('./retention/retention.module.js')).RetentionModule)
    return { module: OperationsModule, imports }
  }
}
