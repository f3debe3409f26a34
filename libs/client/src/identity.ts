import type { WalletInterface } from '@bsv/sdk'
import type { CryptoWallet } from 'bsv-messagebox/auth'
import { MessageBoxError, toMessageBoxError } from './errors'

/** The user: a wallet, and the originator that goes with every call to it. */
export class Identity {
  #key?: Promise<string>

  constructor(
    readonly wallet: CryptoWallet,
    readonly originator?: string,
  ) {}

  get holdsCoins(): boolean {
    return typeof (this.wallet as Partial<WalletInterface>).createAction === 'function'
  }

  key(): Promise<string> {
    return (this.#key ??= this.#askForKey())
  }

  /** The wallet with all of BRC-100. `purpose` completes "A wallet that holds coins is needed to …". */
  walletWithCoins(purpose: string): WalletInterface {
    if (this.holdsCoins) return this.wallet as WalletInterface
    throw new MessageBoxError(
      'ERR_WALLET',
      `A wallet that holds coins is needed to ${purpose}; this one has only keys.`,
    )
  }

  #askForKey(): Promise<string> {
    const ask = async (): Promise<string> =>
      (await this.wallet.getPublicKey({ identityKey: true }, this.originator)).publicKey
    return ask().catch((error: unknown) => {
      this.#key = undefined
      throw toMessageBoxError(error, 'ERR_WALLET', 'The wallet did not give its identity key')
    })
  }
}
