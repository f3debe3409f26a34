import { Module } from '@nestjs/common'
import { AuthModule } from '../auth/auth.module'
import { CLUSTER_IF_ANY, type Cluster } from '../cluster/cluster'
import { PaymentsModule } from '../payments/payments.module'
import { PermissionsModule } from '../permissions/permissions.module'
import { PushModule } from '../push/push.module'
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
      inject: [CLUSTER_IF_ANY],
      useFactory: (cluster?: Cluster) => cluster?.fanout ?? new LocalFanout(),
    },
  ],
  exports: [MessageRequests, MessageService, MessageStore, Fanout],
})
export class MessagesModule {}
