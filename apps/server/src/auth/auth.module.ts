import { Module } from '@nestjs/common'
import { CLUSTER_IF_ANY, type Cluster } from '../cluster/cluster'
import { Settings } from '../config/settings'
import { Transfers } from '../http/transfers'
import { CertificatePolicy } from './certificate-policy'
import { HandshakeController } from './handshake.controller'
import { HandshakeService } from './handshake.service'
import { HttpAuthenticator } from './http-authenticator'
import { MemorySessionStore } from './memory-session-store'
import { RateLimiter } from './rate-limiter'
import { SessionCertificates } from './session-certificates'
import { SessionStore } from './session-store'
import { MemoryTokenBuckets, TokenBuckets } from './token-buckets'

@Module({
  controllers: [HandshakeController],
  providers: [
    CertificatePolicy,
    HandshakeService,
    HttpAuthenticator,
    RateLimiter,
    SessionCertificates,
    Transfers,
    {
      provide: SessionStore,
      inject: [Settings, CLUSTER_IF_ANY],
      useFactory: (settings: Settings, cluster?: Cluster) => cluster?.sessions ?? new MemorySessionStore(settings),
    },
    {
      provide: TokenBuckets,
      inject: [CLUSTER_IF_ANY],
      useFactory: (cluster?: Cluster) => cluster?.buckets ?? new MemoryTokenBuckets(),
    },
  ],
  exports: [CertificatePolicy, HandshakeService, RateLimiter],
})
export class AuthModule {}
