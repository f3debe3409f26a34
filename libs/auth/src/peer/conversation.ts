import type { VerifiedCertificate } from '../certificates/certificate'
import { asksForCertificates, missingType } from '../certificates/requests'
import { verifyCertificates } from '../certificates/verify'
import { AuthError } from '../errors'
import type { Party } from '../protocol/handshake'
import type { RequestedCertificateSet } from '../protocol/messages'
import type { Session } from '../protocol/session'
import { UsedNonces } from '../protocol/used-nonces'
import type { PeerSession, SessionStorage } from './session-manager'

const MAX_NONCES = 1_000_000
const MAX_OPEN_REQUESTS = 16
const MAX_HELD_MESSAGES = 100
const MAX_HELD_BYTES = 4 * 2 ** 20

/** A session, and what has happened in it. */
export class Conversation implements PeerSession {
  readonly sessionNonce: string
  readonly peerNonce: string
  readonly peerIdentityKey: string
  readonly certificatesRequired: boolean
  certificatesValidated: boolean
  lastUpdate = Date.now()

  readonly #us: Party
  readonly #usedNonces = new UsedNonces()
  #requests: RequestedCertificateSet[] = []
  #held: number[][] = []

  constructor(
    us: Party,
    readonly session: Session,
    public isAuthenticated: boolean,
  ) {
    this.#us = us
    this.sessionNonce = session.sessionNonce
    this.peerNonce = session.peerNonce
    this.peerIdentityKey = session.peerIdentityKey
    this.certificatesRequired = asksForCertificates(us.requestedCertificates)
    this.certificatesValidated = !this.certificatesRequired
  }

  /** A session never forgets a nonce, so it must end when it has seen too many. */
  get isExhausted(): boolean {
    return this.#usedNonces.size >= MAX_NONCES
  }

  /** Notes a message whose signature has verified. Throws where it is a replay. */
  accept(nonce: string): void {
    if (!this.#usedNonces.add(nonce)) throw new AuthError('ERR_AUTH_FAILED', 'The message was received before.')
    this.isAuthenticated = true
    this.lastUpdate = Date.now()
  }

  expectCertificates(request: RequestedCertificateSet): void {
    this.#requests = [...this.#requests, request].slice(-MAX_OPEN_REQUESTS)
  }

  async takeCertificates(presented: unknown[]): Promise<VerifiedCertificate[]> {
    const required = this.#us.requestedCertificates
    const requests = [required, ...this.#requests].filter(asksForCertificates)
    const verified = await verifyCertificates(this.#us, this.peerIdentityKey, presented, requests)
    if (required && missingType(verified, required) === undefined) this.certificatesValidated = true
    return verified
  }

  assertCertified(): void {
    if (this.certificatesValidated) return
    throw new AuthError('ERR_CERTIFICATES_REQUIRED', `${this.peerIdentityKey} has not shown the required certificates.`)
  }

  /** Keeps a message that overtook its sender's certificates. */
  hold(payload: number[]): void {
    const bytes = this.#held.reduce((sum, { length }) => sum + length, payload.length)
    if (this.#held.length >= MAX_HELD_MESSAGES || bytes > MAX_HELD_BYTES) this.assertCertified()
    this.#held.push(payload)
  }

  release(): number[][] {
    return this.certificatesValidated ? this.#held.splice(0) : []
  }
}

/** A store may also hold sessions that the SDK made. Those have no record of their nonces, so they do not count. */
export function findConversation(sessions: SessionStorage, nonceOrIdentityKey: string): Conversation | undefined {
  const session = sessions.getSession(nonceOrIdentityKey)
  return session instanceof Conversation ? session : undefined
}
