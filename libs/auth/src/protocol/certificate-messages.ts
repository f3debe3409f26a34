import { fromUtf8 } from '../bytes'
import { AuthError } from '../errors'
import type { CertificateRequest, CertificateResponse, RequestedCertificateSet } from './messages'
import type { Session } from './session'

export async function certificateRequest(
  session: Session,
  requestedCertificates: RequestedCertificateSet,
): Promise<CertificateRequest> {
  const seal = await session.seal(signedJson(requestedCertificates))
  return { messageType: 'certificateRequest', ...seal, initialNonce: session.sessionNonce, requestedCertificates }
}

export async function certificateResponse(session: Session, certificates: unknown[]): Promise<CertificateResponse> {
  const seal = await session.seal(signedJson(certificates))
  return { messageType: 'certificateResponse', ...seal, initialNonce: session.sessionNonce, certificates }
}

/** Throws unless the peer signed the message for this session. It says nothing about the certificates inside. */
export async function verifyCertificateMessage(
  session: Session,
  message: CertificateRequest | CertificateResponse,
): Promise<void> {
  const content = message.messageType === 'certificateRequest' ? message.requestedCertificates : message.certificates
  await session.verifySeal(signedJson(content), message)
}

function signedJson(content: unknown): Uint8Array {
  try {
    return fromUtf8(JSON.stringify(content))
  } catch (cause) {
    throw new AuthError('ERR_AUTH_MALFORMED', 'The message is nested too deeply.', { cause })
  }
}
