import type * as NodeCrypto from 'node:crypto'
import type * as Secp256k1 from 'secp256k1'
import type { CryptoBackend } from './backend'

const TAG_BYTES = 16

/**
 * libsecp256k1 and OpenSSL, or nothing where this is not Node or the addon does not load.
 * Nothing here is imported, so a bundler has nothing to resolve or polyfill.
 */
export function loadNativeBackend(): CryptoBackend | undefined {
  try {
    const { process } = globalThis
    // The package's main file would fall back to slow JavaScript without a word.
    const addon = process.getBuiltinModule('node:module').createRequire(__filename)('secp256k1/bindings') as unknown
    return nativeBackend(addon as typeof Secp256k1, process.getBuiltinModule('node:crypto'))
  } catch {
    return undefined
  }
}

function nativeBackend(secp: typeof Secp256k1, crypto: typeof NodeCrypto): CryptoBackend {
  const { Buffer } = globalThis
  // The addon would move a small Uint8Array out of the heap on every call; these are there already.
  const compact = Buffer.alloc(64)
  const folded = Buffer.alloc(32)
  const pooled = (length: number): Uint8Array => Buffer.allocUnsafe(length)
  const compress = (x: Uint8Array, y: Uint8Array): Uint8Array => Uint8Array.of(2 + ((y[31] as number) & 1), ...x)

  return {
    name: 'secp256k1',

    // A digest as text, copied into the pool, is quicker than one with a buffer of its own.
    sha256: (data) => Buffer.from(crypto.hash('sha256', data, 'binary'), 'binary'),
    hmacSha256: (key, data) => Buffer.from(crypto.createHmac('sha256', key).update(data).digest('binary'), 'binary'),

    encrypt(key, iv, plaintext) {
      const cipher = crypto.createCipheriv('aes-256-gcm', key, iv)
      return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()])
    },

    decrypt(key, iv, ciphertext) {
      const decipher = crypto.createDecipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES })
      decipher.setAuthTag(ciphertext.subarray(-TAG_BYTES))
      return Buffer.concat([decipher.update(ciphertext.subarray(0, -TAG_BYTES)), decipher.final()])
    },

    isPrivateKey: (scalar) => scalar.length === 32 && secp.privateKeyVerify(scalar),
    publicKeyOf: (privateKey) => secp.publicKeyCreate(privateKey),
    convertPoint: (point, form) => secp.publicKeyConvert(point, form === 'compressed'),
    // `ecdh` runs in constant time, which `publicKeyTweakMul` does not.
    sharedPoint: (privateKey, publicKey) => secp.ecdh(publicKey, privateKey, { hashfn: compress }, new Uint8Array(33)),
    tweakPrivateKey: (privateKey, tweak) => secp.privateKeyTweakAdd(Buffer.from(privateKey), tweak),
    tweakPublicKey: (publicKey, tweak) => secp.publicKeyTweakAdd(publicKey, tweak),

    sign: (hash, privateKey) => secp.signatureExport(secp.ecdsaSign(hash, privateKey, {}, compact).signature, pooled),

    verifyTweaked(signature, hash, publicKey, tweak) {
      try {
        secp.signatureNormalize(secp.signatureImport(signature, compact))
        // Folding takes the hash as a scalar, and one that starts like this may be too large to be one.
        if (hash[0] === 0xff) return secp.ecdsaVerify(compact, hash, secp.publicKeyTweakAdd(publicKey, tweak))
        compact.copy(folded, 0, 0, 32)
        secp.privateKeyTweakAdd(secp.privateKeyTweakMul(folded, tweak), hash)
        return secp.ecdsaVerify(compact, folded, publicKey)
      } catch {
        return false
      }
    },
  }
}
