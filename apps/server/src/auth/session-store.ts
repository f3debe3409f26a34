import type { Session } from 'bsv-messagebox/auth'

export type NonceUse = 'accepted' | 'replayed' | 'sessionEnded'

/** HTTP sessions and their used nonces. The two are lost together or not at all, so no replay is ever let in. */
export abstract class SessionStore {
  /** A handshake proves nothing, so a new session must not push out one that has signed something. */
  abstract add(session: Session): Promise<void>
  abstract find(sessionNonce: string): Promise<Session | undefined>
  /** Called only for a request whose signature has verified. */
  abstract useNonce(session: Session, nonce: string): Promise<NonceUse>
}
