/** The primitives that everything else is built from. Scalars are 32 bytes, big-endian; points are SEC 1. */
export interface CryptoBackend {
  readonly name: 'secp256k1' | '@noble/curves'

  sha256(data: Uint8Array): Uint8Array
  hmacSha256(key: Uint8Array, data: Uint8Array): Uint8Array
  /** AES-256-GCM. The 16-byte tag follows the ciphertext. */
  encrypt(key: Uint8Array, iv: Uint8Array, plaintext: Uint8Array): Uint8Array
  /** Throws where the tag is wrong. */
  decrypt(key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Uint8Array

  isPrivateKey(scalar: Uint8Array): boolean
  /** Compressed. */
  publicKeyOf(privateKey: Uint8Array): Uint8Array
  /** Throws where the bytes are not a point on the curve. */
  convertPoint(point: Uint8Array, form: 'compressed' | 'uncompressed'): Uint8Array
  /** ECDH: the whole shared point, compressed. */
  sharedPoint(privateKey: Uint8Array, publicKey: Uint8Array): Uint8Array
  /** `privateKey + tweak mod n` */
  tweakPrivateKey(privateKey: Uint8Array, tweak: Uint8Array): Uint8Array
  /** `publicKey + tweak·G`, compressed. */
  tweakPublicKey(publicKey: Uint8Array, tweak: Uint8Array): Uint8Array

  /** ECDSA by RFC 6979, low-S, as DER. */
  sign(hash: Uint8Array, privateKey: Uint8Array): Uint8Array
  /**
   * Checks a DER signature, high-S or low-S, under the key `publicKey + tweak·G` without computing that point:
   * `(r, s)` holds for `z` under `P + hG` exactly when it holds for `z + r·h` under `P`.
   */
  verifyTweaked(signature: Uint8Array, hash: Uint8Array, publicKey: Uint8Array, tweak: Uint8Array): boolean
}
