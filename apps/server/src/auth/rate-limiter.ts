import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'
import { TokenBuckets, type Rate } from './token-buckets'

@Injectable()
export class RateLimiter {
  private readonly identityRate: Rate
  private readonly handshakeRate: Rate

  constructor(
    settings: Settings,
    private readonly buckets: TokenBuckets,
  ) {
    this.identityRate = { perSecond: settings.RATE_LIMIT_PER_SECOND, burst: settings.RATE_LIMIT_BURST }
    // Many people may share one address behind a carrier's NAT, and all come back at once after a restart.
    this.handshakeRate = { perSecond: settings.HANDSHAKES_PER_SECOND, burst: 60 * settings.HANDSHAKES_PER_SECOND }
  }

  chargeIdentity(identityKey: string, cost = 1): Promise<void> {
    return this.charge(identityKey, cost, this.identityRate, 'requests from this identity')
  }

  chargeHandshake(address: string): Promise<void> {
    return this.charge(address, 1, this.handshakeRate, 'handshakes from this address')
  }

  private async charge(key: string, cost: number, rate: Rate, what: string): Promise<void> {
    if (this.identityRate.perSecond === 0 || cost === 0) return
    const retryAfter = Math.ceil(await this.buckets.take(key, cost, rate))
    if (retryAfter > 0) {
      throw new ApiError('ERR_RATE_LIMITED', `Too many ${what}: the limit is ${rate.perSecond} a second.`, {
        retryAfter,
      })
    }
  }
}
