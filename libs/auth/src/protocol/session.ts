import { fromNumbers, toNumbers } from '../bytes'
import { AuthError } from '../errors'
import { AUTH_VERSION, newMessageNonce, type GeneralMessage, type Seal } from './messages'
import type { Signer } from './signer'

/** A `Seal` with its signature as bytes, as HTTP headers and socket frames both reduce to. */
export interface Proof {
  identityKey: string
  nonce: string
  yourNonce: string
  signature: Uint8Array
}

export interface SessionTerms {
  identityKey: string
  sessionNonce: string
  peerIdentityKey: string
  peerNonce: string
}

/** One end of a finished BRC-103 handshake. Its owner keeps track of which nonces have been used. */
export class Session implements SessionTerms {
  readonly identityKey: string
  readonly sessionNonce: string
  readonly peerIdentityKey: string
  readonly peerNonce: string

  constructor(
    terms: SessionTerms,
    private readonly signer: Signer,
  ) {
    this.identityKey = terms.identityKey
    this.sessionNonce = terms.sessionNonce
    this.peerIdentityKey = terms.peerIdentityKey
    this.peerNonce = terms.peerNonce
  }

  async prove(payload: Uint8Array): Promise<Proof> {
    const nonce = newMessageNonce()
    const signature = await this.signer.sign(payload, `${nonce} ${this.peerNonce}`)
    return { identityKey: this.identityKey, nonce, yourNonce: this.peerNonce, signature }
  }

  /** Throws unless the peer signed `payload` for this session. */
  async verify(payload: Uint8Array, proof: Proof): Promise<void> {
    if (proof.yourNonce !== this.sessionNonce) {
      throw new AuthError('ERR_AUTH_FAILED', 'The message belongs to another session.')
    }
    if (proof.identityKey !== this.peerIdentityKey) {
      throw new AuthError('ERR_AUTH_FAILED', 'The identity key is not the one that opened this session.')
    }
    if (!(await this.signer.verify(payload, proof.signature, `${proof.nonce} ${this.sessionNonce}`))) {
      throw new AuthError('ERR_AUTH_FAILED', 'The signature does not match the message.')
    }
  }

  async seal(payload: Uint8Array): Promise<Seal> {
    const { identityKey, nonce, yourNonce, signature } = await this.prove(payload)
    return { version: AUTH_VERSION, identityKey, nonce, yourNonce, signature: toNumbers(signature) }
  }

  verifySeal(payload: Uint8Array, { identityKey, nonce, yourNonce, signature }: Seal): Promise<void> {
    return this.verify(payload, { identityKey, nonce, yourNonce, signature: fromNumbers(signature) })
  }

  async wrap(payload: Uint8Array): Promise<GeneralMessage> {
    return { messageType: 'general', ...(await this.seal(payload)), payload: toNumbers(payload) }
  }

  /** The payload of a general message, once its signature has verified. */
  async unwrap(message: GeneralMessage): Promise<Uint8Array> {
    const payload = fromNumbers(message.payload)
    await this.verifySeal(payload, message)
    return payload
  }
}
