import { sha256 } from '@noble/hashes/sha2.js'
import { createBase58check } from '@scure/base'
import { fromHex, toHex } from '../bytes'
import { defaultBackend } from '../crypto/default-backend'
import { AuthError } from '../errors'

const WIF_PREFIXES = [0x80, 0xef]

/** A new private key, as hex. */
export function generatePrivateKey(): string {
  const candidate = crypto.getRandomValues(new Uint8Array(32))
  return defaultBackend.isPrivateKey(candidate) ? toHex(candidate) : generatePrivateKey()
}

/** Takes 32 bytes, 64 hex digits with or without `0x`, or WIF. The error never repeats the value. */
export function parsePrivateKey(key: string | Uint8Array): Uint8Array {
  const bytes = typeof key === 'string' ? decode(key.trim()) : key
  if (bytes instanceof Uint8Array && defaultBackend.isPrivateKey(bytes)) return Uint8Array.from(bytes)
  throw new AuthError('ERR_INVALID_KEY', 'A private key must be 64 hex digits or WIF, and in the range of secp256k1.')
}

function decode(text: string): Uint8Array | undefined {
  const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text)?.[1]
  if (digits !== undefined) return fromHex(digits)
  try {
    const wif = createBase58check(sha256).decode(text)
    const wellFormed = WIF_PREFIXES.includes(wif[0] ?? 0) && (wif.length === 33 || (wif.length === 34 && wif[33] === 1))
    return wellFormed ? wif.subarray(1, 33) : undefined
  } catch {
    return undefined
  }
}
