import { Module } from '@nestjs/common'
import { AuthModule } from '../auth/auth.module'
import { PaymentsModule } from '../payments/payments.module'
import { PermissionsModule } from '../permissions/permissions.module'
import { Fanout, LocalFanout } from './fanout'
import { MessageController } from './message.controller'
import { MessageRequests } from './message.requests'
import { MessageService } from './message.service'
import { MessageStore } from './message.store'

@Module({
  imports: [AuthModule, PermissionsModule, PaymentsModule],
  controllers: [MessageController],
  providers: [MessageRequests, MessageService, MessageStore, { provide: Fanout, useClass: LocalFanout }],
  exports: [MessageRequests, MessageService, MessageStore, Fanout],
})
export class MessagesModule {}
