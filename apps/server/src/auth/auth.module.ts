import { Module } from '@nestjs/common'
import { Settings } from '../config/settings'
import { Transfers } from '../http/transfers'
import { AuthMiddleware } from './auth.middleware'
import { HandshakeController } from './handshake.controller'
import { HandshakeService } from './handshake.service'
import { MemorySessionStore } from './memory-session-store'
import { RateLimiter } from './rate-limiter'
import { SessionStore } from './session-store'
import { MemoryTokenBuckets, TokenBuckets } from './token-buckets'

@Module({
  controllers: [HandshakeController],
  providers: [
    AuthMiddleware,
    HandshakeService,
    RateLimiter,
    Transfers,
    { provide: SessionStore, inject: [Settings], useFactory: (settings: Settings) => new MemorySessionStore(settings) },
    { provide: TokenBuckets, useClass: MemoryTokenBuckets },
  ],
  exports: [HandshakeService, RateLimiter],
})
export class AuthModule {}
