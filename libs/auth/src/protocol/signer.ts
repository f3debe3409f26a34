import type { WalletProtocol } from '@bsv/sdk'
import { fromNumbers, toNumbers } from '../bytes'
import { KeyWallet, type CryptoWallet } from '../keys/key-wallet'
import type { KeyLink } from '../keys/key-link'

const PROTOCOL: WalletProtocol = [2, 'auth message signature']
const INVOICE_PREFIX = `${PROTOCOL.join('-')}-`

/** Makes and checks the BRC-103 signatures between us and one other party. */
export interface Signer {
  sign(data: Uint8Array, keyID: string): Uint8Array | Promise<Uint8Array>
  verify(data: Uint8Array, signature: Uint8Array, keyID: string): boolean | Promise<boolean>
}

export function signerFor(wallet: CryptoWallet, counterparty: string, originator?: string): Signer {
  return wallet instanceof KeyWallet
    ? new LinkSigner(wallet.linkTo(counterparty))
    : new WalletSigner(wallet, counterparty, originator)
}

/** With the key at hand, nothing has to pass through BRC-100's arrays of numbers. */
class LinkSigner implements Signer {
  constructor(private readonly link: KeyLink) {}

  sign(data: Uint8Array, keyID: string): Uint8Array {
    return this.link.sign(this.link.backend.sha256(data), INVOICE_PREFIX + keyID)
  }

  verify(data: Uint8Array, signature: Uint8Array, keyID: string): boolean {
    return this.link.verifyTheirs(signature, this.link.backend.sha256(data), INVOICE_PREFIX + keyID)
  }
}

class WalletSigner implements Signer {
  constructor(
    private readonly wallet: CryptoWallet,
    private readonly counterparty: string,
    private readonly originator?: string,
  ) {}

  async sign(data: Uint8Array, keyID: string): Promise<Uint8Array> {
    const args = { data: toNumbers(data), protocolID: PROTOCOL, keyID, counterparty: this.counterparty }
    return fromNumbers((await this.wallet.createSignature(args, this.originator)).signature)
  }

  async verify(data: Uint8Array, signature: Uint8Array, keyID: string): Promise<boolean> {
    const args = { data: toNumbers(data), protocolID: PROTOCOL, keyID, counterparty: this.counterparty }
    try {
      return (await this.wallet.verifySignature({ ...args, signature: toNumbers(signature) }, this.originator)).valid
    } catch {
      // BRC-100 wallets report a wrong signature by throwing.
      return false
    }
  }
}
