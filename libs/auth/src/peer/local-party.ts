import type { AuthWallet } from '../certificates/present'
import { parseCertificateSet } from '../certificates/requests'
import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import type { Party } from '../protocol/handshake'
import type { RequestedCertificateSet } from '../protocol/messages'

/** Our side of every handshake. The wallet is asked for its key on first use, and again only if that failed. */
export function localParty(
  wallet: AuthWallet,
  certificates: RequestedCertificateSet | undefined,
  originator: string | undefined,
): () => Promise<Party> {
  if (typeof wallet?.createSignature !== 'function') {
    throw new AuthError('ERR_INVALID_PARAMETER', 'A BRC-100 wallet is required, such as new KeyWallet(privateKey).')
  }
  const requestedCertificates = certificates == null ? undefined : parseCertificateSet(certificates)
  let party: Party | undefined
  return async () => {
    if (party) return party
    const { publicKey } = await wallet.getPublicKey({ identityKey: true }, originator)
    return (party = { wallet, identityKey: parseIdentityKey(publicKey), originator, requestedCertificates })
  }
}
