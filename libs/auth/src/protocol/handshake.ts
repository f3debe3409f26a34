import { concatBytes, fromBase64, fromNumbers, toNumbers } from '../bytes'
import { AuthError } from '../errors'
import { toIdentityKey } from '../keys/identity-key'
import type { CryptoWallet } from '../keys/key-wallet'
import {
  AUTH_VERSION,
  newSessionNonce,
  type InitialRequest,
  type InitialResponse,
  type RequestedCertificateSet,
} from './messages'
import { Session } from './session'
import { signerFor, type Signer } from './signer'

/** Our side of a handshake. */
export interface Party {
  wallet: CryptoWallet
  identityKey: string
  originator?: string
  requestedCertificates?: RequestedCertificateSet
}

/** BRC-103, step 1: the requester names itself and a nonce. Nothing is signed. */
export function startHandshake(us: Party): InitialRequest {
  return { messageType: 'initialRequest', ...introduce(us) }
}

/** Step 2: the responder signs both nonces. The requester has proved nothing until its first general message. */
export async function answerHandshake(
  us: Party,
  request: InitialRequest,
): Promise<{ session: Session; response: InitialResponse }> {
  const signer = signerWith(us, request.identityKey)
  const ours = introduce(us)
  const signature = toNumbers(await signer.sign(...transcript(request.initialNonce, ours.initialNonce)))
  return {
    session: sessionBetween(ours, request, signer),
    response: { messageType: 'initialResponse', ...ours, yourNonce: request.initialNonce, signature },
  }
}

/** Step 3: the requester checks that signature. */
export async function finishHandshake(us: Party, request: InitialRequest, response: InitialResponse): Promise<Session> {
  const signer = signerWith(us, response.identityKey)
  const [data, keyID] = transcript(request.initialNonce, response.initialNonce)
  const answersRequest = response.yourNonce === request.initialNonce
  if (!answersRequest || !(await signer.verify(data, fromNumbers(response.signature), keyID))) {
    throw new AuthError('ERR_AUTH_FAILED', 'The answer to the handshake is not signed by the identity that it names.')
  }
  return sessionBetween(request, response, signer)
}

type Introduction = Omit<InitialRequest, 'messageType'>

function introduce({ identityKey, requestedCertificates = { certifiers: [], types: {} } }: Party): Introduction {
  return { version: AUTH_VERSION, identityKey, initialNonce: newSessionNonce(), requestedCertificates }
}

function signerWith(us: Party, peerIdentityKey: string): Signer {
  if (toIdentityKey(peerIdentityKey) === undefined) {
    throw new AuthError('ERR_AUTH_MALFORMED', 'identityKey is not a point on the curve.')
  }
  return signerFor(us.wallet, peerIdentityKey, us.originator)
}

function transcript(requesterNonce: string, responderNonce: string): [data: Uint8Array, keyID: string] {
  return [concatBytes([fromBase64(requesterNonce), fromBase64(responderNonce)]), `${requesterNonce} ${responderNonce}`]
}

function sessionBetween(ours: Introduction, theirs: Introduction, signer: Signer): Session {
  const terms = {
    identityKey: ours.identityKey,
    sessionNonce: ours.initialNonce,
    peerIdentityKey: theirs.identityKey,
    peerNonce: theirs.initialNonce,
  }
  return new Session(terms, signer)
}
