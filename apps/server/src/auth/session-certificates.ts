import { setTimeout as sleep } from 'node:timers/promises'
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common'
import { verifyCertificateMessage, type CertificateResponse, type Session } from 'bsv-messagebox/auth'
import type { ApiError } from '../common/errors'
import { CertificatePolicy } from './certificate-policy'
import { RateLimiter } from './rate-limiter'
import { assertAccepted, sessionNotFound, SessionStore } from './session-store'

const MAX_WAITING_REQUESTS = 1000
const LONGEST_PAUSE = 250

/** The certificates of HTTP sessions. */
@Injectable()
export class SessionCertificates implements BeforeApplicationShutdown {
  readonly areRequired: boolean
  private waiting = 0
  private closing = false

  constructor(
    private readonly policy: CertificatePolicy,
    private readonly sessions: SessionStore,
    private readonly rateLimiter: RateLimiter,
  ) {
    this.areRequired = policy.required !== undefined
  }

  async receive(message: CertificateResponse): Promise<void> {
    const session = await this.sessions.find(message.yourNonce)
    if (!session) throw sessionNotFound(message.yourNonce)
    await verifyCertificateMessage(session, message)
    assertAccepted(await this.sessions.useNonce(session, message.nonce), session)
    await this.rateLimiter.chargeIdentity(session.peerIdentityKey)
    await this.policy.check(session.peerIdentityKey, message.certificates)
    await this.sessions.certify(session)
  }

  /** Waits for certificates that are on their way. It polls, because they may reach another process of a cluster. */
  async refusalFor(session: Session): Promise<ApiError | undefined> {
    const deadline = performance.now() + this.policy.waitMilliseconds
    for (let pause = 10; !(await this.sessions.isCertified(session)); pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      const mayWait = !this.closing && this.waiting < MAX_WAITING_REQUESTS && performance.now() < deadline
      if (!mayWait) return this.policy.refusal()
      this.waiting++
      await sleep(pause)
      this.waiting--
    }
  }

  beforeApplicationShutdown(): void {
    this.closing = true
  }
}
