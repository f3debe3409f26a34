import { fromHex, toHex } from '../bytes'
import type { HeaderValues } from './http-payloads'
import { AUTH_VERSION, parseField } from './messages'
import type { Proof } from './session'

export const HANDSHAKE_PATH = '/.well-known/auth'

export const AUTH_HEADERS = {
  version: 'x-bsv-auth-version',
  identityKey: 'x-bsv-auth-identity-key',
  nonce: 'x-bsv-auth-nonce',
  yourNonce: 'x-bsv-auth-your-nonce',
  signature: 'x-bsv-auth-signature',
  requestId: 'x-bsv-auth-request-id',
} as const

export interface HttpProof extends Proof {
  requestId: string
}

/** BRC-104 carries a general message's proof in headers, the same way in both directions. */
export function toAuthHeaders(proof: Proof, requestId: string): Record<string, string> {
  return {
    [AUTH_HEADERS.version]: AUTH_VERSION,
    [AUTH_HEADERS.identityKey]: proof.identityKey,
    [AUTH_HEADERS.nonce]: proof.nonce,
    [AUTH_HEADERS.yourNonce]: proof.yourNonce,
    [AUTH_HEADERS.signature]: toHex(proof.signature),
    [AUTH_HEADERS.requestId]: requestId,
  }
}

/** Undefined where the message is not signed at all. Throws where a header is missing or malformed. */
export function parseAuthHeaders(headers: HeaderValues): HttpProof | undefined {
  const { version, identityKey, nonce, yourNonce, signature, requestId } = AUTH_HEADERS
  if (headers[signature] === undefined) return undefined
  parseField(version, headers[version], 'version')
  return {
    identityKey: parseField(identityKey, headers[identityKey], 'identityKey'),
    nonce: parseField(nonce, headers[nonce], 'nonce'),
    yourNonce: parseField(yourNonce, headers[yourNonce], 'sessionNonce'),
    signature: fromHex(parseField(signature, headers[signature], 'hexSignature')),
    requestId: parseField(requestId, headers[requestId], 'nonce'),
  }
}
