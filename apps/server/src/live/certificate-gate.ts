import type { GeneralMessage } from 'bsv-messagebox/auth'
import type { CertificatePolicy } from '../auth/certificate-policy'
import { SMALL_BYTES } from '../common/memory-budget'

const MAX_HELD_FRAMES = 100

/** Holds the frames that overtake a socket's certificates, until those have verified or the wait is over. */
export class CertificateGate {
  private readonly held: GeneralMessage[] = []
  private timer?: NodeJS.Timeout

  constructor(
    private readonly policy: CertificatePolicy,
    private readonly refuse: (error: Error) => void,
  ) {}

  hold({ messageType, version, identityKey, nonce, yourNonce, signature, payload }: GeneralMessage): void {
    // Only these fields are kept, as only their size is counted.
    const frame = { messageType, version, identityKey, nonce, yourNonce, signature, payload }
    const bytes = [...this.held, frame].reduce((sum, one) => sum + one.payload.length + one.signature.length, 0)
    if (this.held.length >= MAX_HELD_FRAMES || bytes > SMALL_BYTES) throw this.policy.refusal()
    this.held.push(frame)
    this.timer ??= setTimeout(() => {
      this.empty()
      this.refuse(this.policy.refusal())
    }, this.policy.waitMilliseconds).unref()
  }

  /** Ends the wait, and gives up the frames. */
  empty(): GeneralMessage[] {
    clearTimeout(this.timer)
    this.timer = undefined
    return this.held.splice(0)
  }
}
