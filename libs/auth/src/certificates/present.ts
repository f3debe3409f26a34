import type { WalletInterface } from '@bsv/sdk'
import type { CryptoWallet } from '../keys/key-wallet'
import type { RequestedCertificateSet } from '../protocol/messages'
import type { VerifiableCertificate } from './certificate'
import { isRequested } from './requests'
import { MAX_CERTIFICATES } from './verify'

/** A wallet without the optional methods has no certificates to show, and cannot pay. */
export type AuthWallet = CryptoWallet &
  Partial<Pick<WalletInterface, 'listCertificates' | 'proveCertificate' | 'createAction'>>

/** The wallet's certificates that answer a request, each revealing only the requested fields, and only to `verifier`. */
export async function getVerifiableCertificates(
  wallet: AuthWallet,
  requested: RequestedCertificateSet,
  verifier: string,
  originator?: string,
): Promise<VerifiableCertificate[]> {
  if (!wallet.listCertificates || !wallet.proveCertificate) return []
  const query = { certifiers: requested.certifiers, types: Object.keys(requested.types), limit: MAX_CERTIFICATES }
  const { certificates } = await wallet.listCertificates(query, originator)

  const shown: VerifiableCertificate[] = []
  for (const certificate of certificates.filter((held) => isRequested(held, requested))) {
    const { type, serialNumber, subject, certifier, revocationOutpoint, fields, signature } = certificate
    const fieldsToReveal = (requested.types[type] ?? []).filter((name) => Object.hasOwn(fields, name))
    const proof = await wallet.proveCertificate({ certificate, fieldsToReveal, verifier }, originator)
    const keyring = proof.keyringForVerifier
    shown.push({ type, serialNumber, subject, certifier, revocationOutpoint, fields, signature, keyring })
  }
  return shown
}
