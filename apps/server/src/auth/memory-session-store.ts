import { UsedNonces, type Session } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import type { Settings } from '../config/settings'
import { UNPROVEN_SESSIONS, type NonceUse, type SessionStore } from './session-store'

/** Used nonces of all sessions together: about 40 MiB. */
const MAX_NONCES = 2_000_000

interface Working {
  session: Session
  nonces: UsedNonces
}

export class MemorySessionStore implements SessionStore {
  private readonly unproven = new LRUCache<string, Session>(UNPROVEN_SESSIONS)
  private readonly working: LRUCache<string, Working>
  private readonly certified = new WeakSet<Session>()
  private nonceCount = 0

  constructor(private readonly settings: Settings) {
    this.working = new LRUCache({
      max: settings.MAX_SESSIONS,
      ttl: settings.SESSION_IDLE_SECONDS * 1000,
      ttlResolution: 100,
      dispose: ({ nonces }) => (this.nonceCount -= nonces.size),
    })
  }

  async add(session: Session): Promise<void> {
    this.unproven.set(session.sessionNonce, session)
  }

  async find(sessionNonce: string): Promise<Session | undefined> {
    return this.working.peek(sessionNonce)?.session ?? this.unproven.peek(sessionNonce)
  }

  async useNonce(session: Session, nonce: string): Promise<NonceUse> {
    const working = this.working.get(session.sessionNonce, { updateAgeOnGet: true }) ?? this.promote(session)
    if (!working) return 'sessionEnded'
    if (!working.nonces.add(nonce)) return 'replayed'

    this.nonceCount++
    if (working.nonces.size >= this.settings.MAX_SESSION_REQUESTS) this.working.delete(session.sessionNonce)
    while (this.nonceCount > MAX_NONCES) this.working.pop()
    return 'accepted'
  }

  async certify(session: Session): Promise<void> {
    this.certified.add(session)
  }

  async isCertified(session: Session): Promise<boolean> {
    return this.certified.has(session)
  }

  private promote(session: Session): Working | undefined {
    if (!this.unproven.delete(session.sessionNonce)) return undefined
    const working = { session, nonces: new UsedNonces() }
    this.working.set(session.sessionNonce, working)
    return working
  }
}
