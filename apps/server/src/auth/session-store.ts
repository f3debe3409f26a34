import type { Session } from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'

/** Handshakes that have signed nothing yet: how many are kept, and for how many milliseconds. */
export const UNPROVEN_SESSIONS = { max: 10_000, ttl: 10 * 60_000 }

export type NonceUse = 'accepted' | 'replayed' | 'sessionEnded'

/** HTTP sessions and their used nonces. The two are lost together or not at all, so no replay is ever let in. */
export abstract class SessionStore {
  /** A handshake proves nothing, so a new session must not push out one that has signed something. */
  abstract add(session: Session): Promise<void>
  abstract find(sessionNonce: string): Promise<Session | undefined>
  /** Called only for a request whose signature has verified. */
  abstract useNonce(session: Session, nonce: string): Promise<NonceUse>
  /** Notes, for the rest of its life, that a session has shown the required certificates. Called after `useNonce`. */
  abstract certify(session: Session): Promise<void>
  /** Asked only where certificates are required. */
  abstract isCertified(session: Session): Promise<boolean>
}

export function assertAccepted(use: NonceUse, session: Session): void {
  if (use === 'sessionEnded') throw sessionNotFound(session.sessionNonce)
  if (use === 'replayed') {
    throw new ApiError('ERR_AUTH_FAILED', 'This request has been seen before: a nonce is good once.')
  }
}

/** Version 1 of the SDK shakes hands again only on these very words. */
export function sessionNotFound(sessionNonce: string): ApiError {
  return new ApiError('ERR_AUTH_FAILED', `Session not found for nonce: ${sessionNonce}`)
}
