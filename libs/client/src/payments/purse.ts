import { Beef, Hash, Utils } from '@bsv/sdk'
import type * as Sdk from '@bsv/sdk'
import type { CryptoWallet } from 'bsv-messagebox/auth'
import { describe } from '../errors'
import { obtain } from '../flow/collections'
import type { Identity } from '../identity'
import { paymentKeyPath, payToKey, type Derivation, type KeyPath } from './brc29'
import { PaymentError } from './payment-error'
import { decodeTransaction } from './transactions'
import { Turns } from './turns'

const PAGE_OUTPUTS = 1000

export interface SignedTransaction {
  txid: string
  /** Atomic BEEF. */
  tx: number[]
}

/** A transaction to make. `unlock` signs each of its `inputs`, which the wallet cannot do by itself. */
export interface Action extends Sdk.CreateActionArgs {
  unlock?: (transaction: Sdk.Transaction, index: number) => Promise<Sdk.UnlockingScript>
}

/** A short name for a deed, fit to be a label: wallets fold the case of labels and limit their length. */
export function labelFor(...deed: unknown[]): string {
  return `messagebox ${Utils.toHex(Hash.sha256(JSON.stringify(deed), 'utf8'))}`
}

/** Shared by every client of a wallet, so that two of them cannot do one deed twice. */
const turnsByWallet = new WeakMap<object, Turns>()

/** The calls to a BRC-100 wallet that concern coins. */
export class Purse {
  readonly keys: CryptoWallet
  readonly originator?: string
  readonly turns: Turns

  constructor(readonly identity: Identity) {
    this.keys = identity.wallet
    this.originator = identity.originator
    this.turns = obtain(turnsByWallet, this.keys, () => new Turns())
  }

  get wallet(): Sdk.WalletInterface {
    return this.identity.walletWithCoins('pay or be paid')
  }

  async publicKey(path: KeyPath, owner: 'ours' | 'theirs'): Promise<string> {
    return (await this.keys.getPublicKey({ ...path, forSelf: owner === 'ours' }, this.originator)).publicKey
  }

  async paymentScript(derivation: Derivation, counterparty: string, owner: 'ours' | 'theirs'): Promise<string> {
    return payToKey(await this.publicKey(paymentKeyPath(derivation, counterparty), owner))
  }

  /** Makes and broadcasts a transaction, with its outputs in the given order. */
  async transact({ unlock, ...action }: Action): Promise<SignedTransaction> {
    const options = { randomizeOutputs: false, acceptDelayedBroadcast: false }
    const created = await this.wallet.createAction({ ...action, options }, this.originator)
    const { signableTransaction } = created
    const { txid, tx } =
      signableTransaction && unlock ? await this.#sign(signableTransaction, unlock, action.inputs) : created
    if (!txid || !tx) throw new PaymentError('ERR_WALLET', 'The wallet returned no signed transaction.')
    return { txid, tx: decodeTransaction(tx) }
  }

  async internalize(args: Sdk.InternalizeActionArgs): Promise<Sdk.InternalizeActionResult> {
    const refusal = (cause?: unknown): PaymentError =>
      new PaymentError('ERR_WALLET', `The wallet did not take the transaction: ${describe(cause)}`, { cause })
    const result = await this.wallet
      .internalizeAction(args, this.originator)
      .catch((cause: unknown) => Promise.reject(refusal(cause)))
    if (!result.accepted) throw refusal()
    return result
  }

  /** The signed transaction that carries a label, if the wallet has one. */
  async findAction(label: string): Promise<Sdk.WalletAction | undefined> {
    const { actions } = await this.wallet.listActions(
      { labels: [label], includeOutputs: true, limit: 1000 },
      this.originator,
    )
    return actions.find(({ status }) => status !== 'unsigned' && status !== 'failed')
  }

  /** Every page of a basket. */
  async *pages(basket: string, include?: Sdk.ListOutputsArgs['include']): AsyncGenerator<Sdk.ListOutputsResult> {
    for (let offset = 0; ; offset += PAGE_OUTPUTS) {
      const args = { basket, include, includeCustomInstructions: true, limit: PAGE_OUTPUTS, offset }
      const page = await this.wallet.listOutputs(args, this.originator)
      yield page
      if (page.outputs.length < PAGE_OUTPUTS) return
    }
  }

  async #sign(
    { tx, reference }: Sdk.SignableTransaction,
    unlock: NonNullable<Action['unlock']>,
    inputs: Action['inputs'] = [],
  ): Promise<Sdk.SignActionResult> {
    try {
      const unsigned = unsignedTransaction(tx)
      const spends: Sdk.SignActionArgs['spends'] = {}
      for (const index of inputs.keys()) spends[index] = { unlockingScript: (await unlock(unsigned, index)).toHex() }
      const options = { acceptDelayedBroadcast: false }
      return await this.wallet.signAction({ reference, spends, options }, this.originator)
    } catch (error) {
      // Frees the coins that the wallet set aside. It refuses if the transaction went out after all.
      await this.wallet.abortAction({ reference }, this.originator).catch(() => undefined)
      throw error
    }
  }
}

/** A wallet may leave out the ancestry of what it has yet to sign, so only the parents are joined. */
function unsignedTransaction(atomicBeef: Sdk.AtomicBEEF): Sdk.Transaction {
  const beef = Beef.fromBinary(atomicBeef)
  const transaction = (beef.findTxid(beef.atomicTxid ?? '') ?? beef.txs.at(-1))?.tx
  if (!transaction) throw new PaymentError('ERR_WALLET', 'The wallet returned no transaction to sign.')
  for (const input of transaction.inputs) input.sourceTransaction = beef.findTxid(input.sourceTXID ?? '')?.tx
  return transaction
}
