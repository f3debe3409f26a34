import { LRUCache } from 'lru-cache'

export interface Rate {
  perSecond: number
  burst: number
}

export abstract class TokenBuckets {
  /** Takes `cost` tokens and gives 0, or takes none and gives the seconds until there are enough. */
  abstract take(key: string, cost: number, rate: Rate): Promise<number>
}

export class MemoryTokenBuckets implements TokenBuckets {
  private readonly buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 50_000 })

  async take(key: string, cost: number, { perSecond, burst }: Rate): Promise<number> {
    const now = performance.now() / 1000
    let bucket = this.buckets.get(key)
    if (!bucket) this.buckets.set(key, (bucket = { tokens: burst, at: now }))
    bucket.tokens = Math.min(burst, bucket.tokens + (now - bucket.at) * perSecond)
    bucket.at = now

    // A cost above the burst passes on a full bucket and leaves a debt; otherwise it could never pass.
    const missing = Math.min(cost, burst) - bucket.tokens
    if (missing > 0) return missing / perSecond
    bucket.tokens -= cost
    return 0
  }
}
