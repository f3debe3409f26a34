import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import { isCertificateSet, type RequestedCertificateSet } from '../protocol/messages'
import type { Certificate, VerifiedCertificate } from './certificate'

/** A set without certifiers is how the protocol says "none". */
export function asksForCertificates(set: RequestedCertificateSet | undefined): set is RequestedCertificateSet {
  return set != null && set.certifiers.length > 0
}

/** Checks a set that the application wrote, and puts its certifiers' keys in their one form. */
export function parseCertificateSet(set: unknown): RequestedCertificateSet {
  if (!isCertificateSet(set)) {
    throw new AuthError('ERR_INVALID_PARAMETER', 'Certificates are requested as { certifiers: [], types: {} }.')
  }
  if (set.certifiers.length > 0 !== Object.keys(set.types).length > 0) {
    throw new AuthError('ERR_INVALID_PARAMETER', 'A request for certificates must name both certifiers and types.')
  }
  return { certifiers: set.certifiers.map((key) => parseIdentityKey(key, 'A certifier')), types: set.types }
}

export function isRequested({ certifier, type }: Certificate, { certifiers, types }: RequestedCertificateSet): boolean {
  return certifiers.includes(certifier) && Object.hasOwn(types, type)
}

/** The first type for which no certificate from one of the certifiers reveals every field that was asked for. */
export function missingType(certificates: VerifiedCertificate[], set: RequestedCertificateSet): string | undefined {
  const isShown = (type: string, fields: string[]): boolean =>
    certificates.some(
      (certificate) =>
        certificate.type === type &&
        isRequested(certificate, set) &&
        fields.every((name) => Object.hasOwn(certificate.decryptedFields, name)),
    )
  return Object.entries(set.types).find(([type, fields]) => !isShown(type, fields))?.[0]
}
