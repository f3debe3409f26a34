import { gcm } from '@noble/ciphers/aes.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { bytesToNumberBE } from '@noble/curves/utils.js'
import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import type { CryptoBackend } from './backend'

const { Point, Signature } = secp256k1
const scalars = Point.Fn
const toScalar = (bytes: Uint8Array): bigint => scalars.create(bytesToNumberBE(bytes))

/** Plain JavaScript, for browsers and wherever the native addon does not load. */
export const portableBackend: CryptoBackend = {
  name: '@noble/curves',

  sha256: (data) => sha256(data),
  hmacSha256: (key, data) => hmac(sha256, key, data),
  encrypt: (key, iv, plaintext) => gcm(key, iv).encrypt(plaintext),
  decrypt: (key, iv, ciphertext) => gcm(key, iv).decrypt(ciphertext),

  isPrivateKey: (scalar) => secp256k1.utils.isValidSecretKey(scalar),
  publicKeyOf: (privateKey) => secp256k1.getPublicKey(privateKey),
  convertPoint: (point, form) => Point.fromBytes(point).toBytes(form === 'compressed'),
  sharedPoint: (privateKey, publicKey) => secp256k1.getSharedSecret(privateKey, publicKey),
  tweakPrivateKey: (privateKey, tweak) => scalars.toBytes(scalars.add(toScalar(privateKey), toScalar(tweak))),
  tweakPublicKey: (publicKey, tweak) =>
    Point.fromBytes(publicKey)
      .add(Point.BASE.multiply(toScalar(tweak)))
      .toBytes(),

  sign: (hash, privateKey) => secp256k1.sign(hash, privateKey, { prehash: false, format: 'der' }),

  verifyTweaked(signature, hash, publicKey, tweak) {
    try {
      const { r } = Signature.fromBytes(signature, 'der')
      const folded = scalars.toBytes(scalars.add(toScalar(hash), scalars.mul(r, toScalar(tweak))))
      return secp256k1.verify(signature, folded, publicKey, { prehash: false, lowS: false, format: 'der' })
    } catch {
      return false
    }
  },
}
