import { LRUCache } from 'lru-cache'

export interface PeerSession {
  /** True once the peer has signed something in this session. */
  isAuthenticated: boolean
  sessionNonce?: string
  peerNonce?: string
  peerIdentityKey?: string
  lastUpdate: number
  certificatesRequired?: boolean
  certificatesValidated?: boolean
}

/** A store must hand back the very objects that it was given: they carry their keys and used nonces. */
export type SessionStorage = Pick<SessionManager, 'addSession' | 'updateSession' | 'getSession' | 'removeSession'>

/** Sessions by our nonce or by the peer's identity key. Handshakes that never sign cannot push out working sessions. */
export class SessionManager {
  readonly #working: LRUCache<string, PeerSession>
  readonly #unproven: LRUCache<string, PeerSession>
  /** Each set is in the order of last use. */
  readonly #byIdentity = new Map<string | undefined, Set<PeerSession>>()

  constructor(maxSessions = 10_000) {
    // `maxSize` allocates as the cache fills, where `max` would allocate everything now.
    const options = { maxSize: maxSessions, sizeCalculation: () => 1, dispose: this.#unindex.bind(this) }
    this.#working = new LRUCache<string, PeerSession>(options)
    this.#unproven = new LRUCache<string, PeerSession>(options)
  }

  addSession(session: PeerSession): void {
    const { sessionNonce, peerIdentityKey } = session
    if (sessionNonce === undefined) throw new TypeError('A session needs a sessionNonce.')
    this.removeSession(session)
    const cache = session.isAuthenticated ? this.#working : this.#unproven
    cache.set(sessionNonce, session)
    this.#byIdentity.set(
      peerIdentityKey,
      (this.#byIdentity.get(peerIdentityKey) ?? new Set<PeerSession>()).add(session),
    )
  }

  updateSession(session: PeerSession): void {
    this.addSession(session)
  }

  /** For an identity key: its latest authenticated session, or else its latest. */
  getSession(nonceOrIdentityKey: string): PeerSession | undefined {
    const byNonce = this.#working.get(nonceOrIdentityKey) ?? this.#unproven.get(nonceOrIdentityKey)
    if (byNonce) return byNonce
    const sessions = [...(this.#byIdentity.get(nonceOrIdentityKey) ?? [])]
    return sessions.findLast((session) => session.isAuthenticated) ?? sessions.at(-1)
  }

  hasSession(nonceOrIdentityKey: string): boolean {
    return this.getSession(nonceOrIdentityKey) !== undefined
  }

  removeSession({ sessionNonce = '' }: PeerSession): void {
    this.#working.delete(sessionNonce)
    this.#unproven.delete(sessionNonce)
  }

  #unindex(session: PeerSession): void {
    const sessions = this.#byIdentity.get(session.peerIdentityKey)
    sessions?.delete(session)
    if (sessions?.size === 0) this.#byIdentity.delete(session.peerIdentityKey)
  }
}
