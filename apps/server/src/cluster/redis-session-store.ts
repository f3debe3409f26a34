import { Session, signerFor, type KeyWallet, type SessionTerms } from 'bsv-messagebox/auth'
import type { Redis } from 'ioredis'
import { LRUCache } from 'lru-cache'
import { UNPROVEN_SESSIONS, type NonceUse, type SessionStore } from '../auth/session-store'
import type { Settings } from '../config/settings'
import { defineScript } from './redis'
import { ADD, CERTIFY, READ_FIELD, SESSION_KEYS, USE_NONCE } from './session-scripts'

type SessionScript<Result> = (sessionNonce: string, ...args: (string | number)[]) => Promise<Result>

/** Redis holds only what is public: each node works out a session's secret from the server's key. */
export class RedisSessionStore implements SessionStore {
  /** Saves a round trip and an ECDH. It decides nothing: only Redis can accept a nonce. */
  private readonly known: LRUCache<string, Session>
  private readonly scripts: {
    add: SessionScript<null>
    read: SessionScript<string | null>
    certify: SessionScript<null>
    useNonce: SessionScript<NonceUse>
  }

  constructor(
    redis: Redis,
    prefix: string,
    private readonly settings: Settings,
    private readonly wallet: KeyWallet,
  ) {
    this.known = new LRUCache({ max: settings.MAX_SESSIONS })
    const keys = SESSION_KEYS.map((name) => prefix + name)
    const define = <Result>(name: string, lua: string): SessionScript<Result> => {
      const script = defineScript<Result>(redis, name, lua)
      return (sessionNonce, ...args) => script(keys, `${prefix}session:`, sessionNonce, ...args)
    }
    this.scripts = {
      add: define('addSession', ADD),
      read: define('readSession', READ_FIELD),
      certify: define('certifySession', CERTIFY),
      useNonce: define('useNonce', USE_NONCE),
    }
  }

  async add({ identityKey, sessionNonce, peerIdentityKey, peerNonce }: Session): Promise<void> {
    const terms: SessionTerms = { identityKey, sessionNonce, peerIdentityKey, peerNonce }
    await this.scripts.add(sessionNonce, JSON.stringify(terms), UNPROVEN_SESSIONS.max, UNPROVEN_SESSIONS.ttl)
  }

  async find(sessionNonce: string): Promise<Session | undefined> {
    const known = this.known.get(sessionNonce)
    if (known) return known
    const stored = await this.scripts.read(sessionNonce, 'terms')
    if (stored === null) return undefined
    const terms = JSON.parse(stored) as SessionTerms
    return new Session(terms, signerFor(this.wallet, terms.peerIdentityKey))
  }

  async useNonce(session: Session, nonce: string): Promise<NonceUse> {
    const { SESSION_IDLE_SECONDS, MAX_SESSION_REQUESTS, MAX_SESSIONS, REDIS_MAX_NONCES } = this.settings
    const limits = [SESSION_IDLE_SECONDS * 1000, MAX_SESSION_REQUESTS, MAX_SESSIONS, REDIS_MAX_NONCES]
    const use = await this.scripts.useNonce(session.sessionNonce, nonce, ...limits)
    if (use === 'sessionEnded') this.known.delete(session.sessionNonce)
    else this.known.set(session.sessionNonce, session)
    return use
  }

  async certify({ sessionNonce }: Session): Promise<void> {
    await this.scripts.certify(sessionNonce)
  }

  async isCertified({ sessionNonce }: Session): Promise<boolean> {
    return (await this.scripts.read(sessionNonce, 'certified')) !== null
  }
}
