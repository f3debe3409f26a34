export { fromBase64, fromHex, fromNumbers, fromUtf8, isByteArray, toBase64, toHex, toNumbers, toUtf8 } from './bytes'
export { AuthError, type AuthErrorCode } from './errors'

export type { CryptoBackend } from './crypto/backend'
export { defaultBackend } from './crypto/default-backend'
export { portableBackend } from './crypto/portable-backend'
export { randomBytes } from './crypto/random'

export { parseIdentityKey, toIdentityKey } from './keys/identity-key'
export { KeyWallet, type CryptoWallet } from './keys/key-wallet'
export { generatePrivateKey, parsePrivateKey } from './keys/private-key'

export { answerHandshake, finishHandshake, startHandshake, type Party } from './protocol/handshake'
export { AUTH_HEADERS, HANDSHAKE_PATH, parseAuthHeaders, toAuthHeaders, type HttpProof } from './protocol/http-headers'
export { requestPayload, responsePayload } from './protocol/http-payloads'
export {
  parseAuthMessage,
  type AuthMessage,
  type CertificateResponse,
  type GeneralMessage,
  type InitialRequest,
  type InitialResponse,
  type RequestedCertificateSet,
} from './protocol/messages'
export { Session, type Proof, type SessionTerms } from './protocol/session'
export { signerFor } from './protocol/signer'
export {
  AUTH_EVENT,
  decodeEvent,
  encodeEvent,
  roomOf,
  type ClientEvents,
  type Refusal,
  type ServerEvents,
  type SocketEvent,
} from './protocol/socket-events'
export { UsedNonces } from './protocol/used-nonces'
