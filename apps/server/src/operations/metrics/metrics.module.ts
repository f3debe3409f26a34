import { Module } from '@nestjs/common'
import { Registry } from 'prom-client'
import { ActivityMetrics } from './activity-metrics'
import { MetricsServer } from './metrics-server'
import { StateMetrics } from './state-metrics'

/** Loaded only where `METRICS_PORT` is set: otherwise no hook is installed and nothing is counted. */
@Module({
  providers: [{ provide: Registry, useFactory: () => new Registry() }, ActivityMetrics, StateMetrics, MetricsServer],
})
export class MetricsModule {}
