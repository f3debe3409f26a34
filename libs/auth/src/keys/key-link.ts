import { fromUtf8 } from '../bytes'
import type { CryptoBackend } from '../crypto/backend'

/**
 * BRC-42 derivation between our private key and one counterparty. The ECDH secret is computed once; after that a
 * child key is its parent plus `HMAC(secret, invoice number)`.
 */
export class KeyLink {
  readonly #privateKey: Uint8Array
  readonly #secret: Uint8Array
  /** Uncompressed, which saves a square root in every verification. */
  readonly #theirKey: Uint8Array

  constructor(
    privateKey: Uint8Array,
    theirKey: Uint8Array,
    readonly backend: CryptoBackend,
  ) {
    this.#privateKey = privateKey
    this.#theirKey = backend.convertPoint(theirKey, 'uncompressed')
    this.#secret = backend.sharedPoint(privateKey, this.#theirKey)
  }

  ourPrivateKey(invoice: string): Uint8Array {
    return this.backend.tweakPrivateKey(this.#privateKey, this.#tweak(invoice))
  }

  ourPublicKey(invoice: string): Uint8Array {
    return this.backend.publicKeyOf(this.ourPrivateKey(invoice))
  }

  theirPublicKey(invoice: string): Uint8Array {
    return this.backend.tweakPublicKey(this.#theirKey, this.#tweak(invoice))
  }

  /** BRC-2: the x coordinate of the point that the two child keys share. */
  symmetricKey(invoice: string): Uint8Array {
    return this.backend.sharedPoint(this.ourPrivateKey(invoice), this.theirPublicKey(invoice)).slice(1)
  }

  sign(hash: Uint8Array, invoice: string): Uint8Array {
    return this.backend.sign(hash, this.ourPrivateKey(invoice))
  }

  verifyTheirs(signature: Uint8Array, hash: Uint8Array, invoice: string): boolean {
    return this.backend.verifyTweaked(signature, hash, this.#theirKey, this.#tweak(invoice))
  }

  verifyOurs(signature: Uint8Array, hash: Uint8Array, invoice: string): boolean {
    return this.backend.verifyTweaked(signature, hash, this.backend.publicKeyOf(this.#privateKey), this.#tweak(invoice))
  }

  #tweak(invoice: string): Uint8Array {
    return this.backend.hmacSha256(this.#secret, fromUtf8(invoice))
  }
}
