import type { SessionStore } from '../auth/session-store'
import type { TokenBuckets } from '../auth/token-buckets'
import type { Channels } from './swept-fanout'

/** What the nodes share through Redis. It is provided only where `REDIS_URL` is set. */
export abstract class Cluster {
  abstract readonly sessions: SessionStore
  abstract readonly buckets: TokenBuckets
  abstract readonly channels: Channels
  /** Rejects unless sessions can be looked up at this moment. */
  abstract check(): Promise<void>
  abstract close(): Promise<void>
}

/** For a provider's `inject`. */
export const CLUSTER_IF_ANY = { token: Cluster, optional: true }
