import type { Redis } from 'ioredis'
import { MemoryTokenBuckets, type Rate, type TokenBuckets } from '../auth/token-buckets'
import { defineScript, type Script } from './redis'

/** On Redis's clock, so that the nodes' need not agree. A bucket expires when it would be full again. */
const TAKE = `
  local cost, perSecond, burst = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
  local time = redis.call('TIME')
  local now = time[1] + time[2] / 1e6
  local bucket = redis.call('HMGET', KEYS[1], 'tokens', 'at')
  local tokens = bucket[1] and math.min(burst, bucket[1] + math.max(0, now - bucket[2]) * perSecond) or burst

  local missing = math.min(cost, burst) - tokens
  if missing > 0 then return tostring(missing / perSecond) end
  redis.call('HSET', KEYS[1], 'tokens', tokens - cost, 'at', now)
  redis.call('EXPIRE', KEYS[1], math.ceil((burst - tokens + cost) / perSecond))
  return '0'`

/** Shared by all nodes. While Redis is down each node counts alone, so that its sockets keep working, within limits. */
export class RedisTokenBuckets implements TokenBuckets {
  private readonly shared: Script<string>
  private readonly alone = new MemoryTokenBuckets()

  constructor(
    redis: Redis,
    private readonly prefix: string,
  ) {
    this.shared = defineScript(redis, 'takeTokens', TAKE)
  }

  take(key: string, cost: number, rate: Rate): Promise<number> {
    const taken = this.shared([`${this.prefix}rate:${key}`], cost, rate.perSecond, rate.burst)
    return taken.then(Number, () => this.alone.take(key, cost, rate))
  }
}
