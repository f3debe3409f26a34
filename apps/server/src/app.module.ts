import { Module, type DynamicModule } from '@nestjs/common'
import { KeyWallet } from 'bsv-messagebox/auth'
import { AuthModule } from './auth/auth.module'
import { Cluster } from './cluster/cluster'
import { Log } from './common/log'
import { MemoryBudget } from './common/memory-budget'
import { Settings } from './config/settings'
import { MessagesModule } from './messages/messages.module'
import { OperationsModule } from './operations/operations.module'
import { PermissionsModule } from './permissions/permissions.module'
import { PushModule } from './push/push.module'
import { Database } from './storage/database'

/** What every feature may inject. */
export interface Foundation {
  settings: Settings
  log: Log
  wallet: KeyWallet
  database: Database
  cluster?: Cluster
}

@Module({ imports: [AuthModule, MessagesModule, PermissionsModule, PushModule] })
export class AppModule {
  /** A feature that the settings leave off is not even loaded. */
  static async on({ settings, log, wallet, database, cluster }: Foundation): Promise<DynamicModule> {
    const providers = [
      { provide: Settings, useValue: settings },
      { provide: Log, useValue: log },
      { provide: KeyWallet, useValue: wallet },
      { provide: Database, useValue: database },
      ...(cluster ? [{ provide: Cluster, useValue: cluster }] : []),
      MemoryBudget,
    ]
    const imports = settings.ENABLE_WEBSOCKETS ? [(await import('./live/live.module.js')).LiveModule] : []
    return {
      module: AppModule,
      global: true,
      imports: [...imports, await OperationsModule.on(settings)],
      providers,
      exports: providers,
    }
  }
}
