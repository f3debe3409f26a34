import { fromHex, toHex } from '../bytes'
import { defaultBackend } from '../crypto/default-backend'
import { AuthError } from '../errors'

const SPELLING = /^(?:did:bsv:)?(0[23][0-9a-f]{64}|04[0-9a-f]{128})$/

/**
 * The one form of an identity key, lower-case compressed hex, from any spelling: upper case, uncompressed, with
 * spaces around it, or `did:bsv:<key>`. Undefined where the value is not a point on the curve.
 */
export function toIdentityKey(spelling: unknown): string | undefined {
  const digits = typeof spelling === 'string' ? SPELLING.exec(spelling.trim().toLowerCase())?.[1] : undefined
  if (digits === undefined) return undefined
  try {
    return toHex(defaultBackend.convertPoint(fromHex(digits), 'compressed'))
  } catch {
    return undefined
  }
}

/** As `toIdentityKey`, but throws an error that calls the value `name`. */
export function parseIdentityKey(spelling: unknown, name = 'The identity key'): string {
  const identityKey = toIdentityKey(spelling)
  if (identityKey !== undefined) return identityKey
  throw new AuthError('ERR_INVALID_KEY', `${name} must be a secp256k1 public key, as hex or did:bsv:<hex>.`)
}
