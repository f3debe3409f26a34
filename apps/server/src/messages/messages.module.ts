import { Module } from '@nestjs/common'
import { AuthModule } from '../auth/auth.module'
import { CLUSTER_IF_ANY, type Cluster } from '../cluster/cluster'
import { SweptFanout } from '../cluster/swept-fanout'
import { Log } from '../common/log'
import { Settings } from '../config/settings'
import { PaymentsModule } from '../payments/payments.module'
import { PermissionsModule } from '../permissions/permissions.module'
import { PushModule } from '../push/push.module'
import { Database } from '../storage/database'
import { Fanout, LocalFanout } from './fanout'
import { MessageController } from './message.controller'
import { MessageRequests } from './message.requests'
import { MessageService } from './message.service'
import { MessageStore } from './message.store'

@Module({
  imports: [AuthModule, PermissionsModule, PaymentsModule, PushModule],
  controllers: [MessageController],
  providers: [
    MessageRequests,
    MessageService,
    MessageStore,
    {
      provide: Fanout,
      inject: [Settings, Database, Log, CLUSTER_IF_ANY],
      useFactory: (settings: Settings, database: Database, log: Log, cluster?: Cluster) =>
        settings.DB_DRIVER === 'postgres'
          ? new SweptFanout(settings, database, log, cluster?.channels)
          : new LocalFanout(),
    },
  ],
  exports: [MessageRequests, MessageService, MessageStore, Fanout],
})
export class MessagesModule {}
