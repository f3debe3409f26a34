export { fromBase64, fromHex, fromNumbers, fromUtf8, isByteArray, toBase64, toHex, toNumbers, toUtf8 } from './bytes'
export { within } from './deadline'
export { AuthError, type AuthErrorCode, type HttpPayment } from './errors'

export type { CryptoBackend } from './crypto/backend'
export { defaultBackend } from './crypto/default-backend'
export { portableBackend } from './crypto/portable-backend'
export { randomBytes } from './crypto/random'

export { parseIdentityKey, toIdentityKey } from './keys/identity-key'
export { KeyWallet, type CryptoWallet } from './keys/key-wallet'
export { generatePrivateKey, parsePrivateKey } from './keys/private-key'

export { certificateResponse, verifyCertificateMessage } from './protocol/certificate-messages'
export { answerHandshake, finishHandshake, startHandshake, type Party } from './protocol/handshake'
export { AUTH_HEADERS, HANDSHAKE_PATH, parseAuthHeaders, toAuthHeaders, type HttpProof } from './protocol/http-headers'
export { requestPayload, responsePayload } from './protocol/http-payloads'
export {
  parseAuthMessage,
  type AuthMessage,
  type CertificateRequest,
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

export type { Certificate, VerifiableCertificate, VerifiedCertificate } from './certificates/certificate'
export { CertifiedWallet } from './certificates/certified-wallet'
export { issueCertificate, type CertificateTerms, type MasterCertificate } from './certificates/issue'
export { getVerifiableCertificates, type AuthWallet } from './certificates/present'
export { parseCertificateSet } from './certificates/requests'
export { requireCertificates, verifyCertificates } from './certificates/verify'

export { Peer, type PeerOptions } from './peer/peer'
export { SessionManager, type PeerSession, type SessionStorage } from './peer/session-manager'
export { SocketTransport, type SocketLike, type Transport, type WireMessage } from './peer/transport'

export { AuthFetch, type AuthFetchOptions } from './fetch/auth-fetch'
export type { Fetch } from './fetch/carriers'
export { parseRetryAfter } from './fetch/http'
export type { SignedAnswer } from './fetch/origin-client'
export type { AuthFetchRequest } from './fetch/request'
export { ServerKeys } from './fetch/server-keys'
