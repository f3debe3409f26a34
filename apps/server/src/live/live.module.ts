import { Module } from '@nestjs/common'
import { AuthModule } from '../auth/auth.module'
import { MessagesModule } from '../messages/messages.module'
import { LiveSends } from './live-sends'
import { LiveGateway } from './live.gateway'

@Module({ imports: [AuthModule, MessagesModule], providers: [LiveGateway, LiveSends] })
export class LiveModule {}
