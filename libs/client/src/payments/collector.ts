import type { InternalizeActionResult, Transaction } from '@bsv/sdk'
import { obtain } from '../flow/collections'
import type { Derivation } from './brc29'
import type { ChainCheck } from './chain-check'
import { invalidPayment, PaymentError } from './payment-error'
import { labelFor, type Purse } from './purse'
import { parseAtomicBeef } from './transactions'

/** An output that is locked to our key. Whether its transaction is real is still to be checked. */
export interface Coin {
  transaction: Transaction
  beef: number[]
  outputIndex: number
  outpoint: string
  satoshis: number
  derivation: Derivation
  sender: string
}

interface Collection {
  result: InternalizeActionResult
  /** The wallet had this output already, so its balance has not grown. */
  duplicate: boolean
}

export const acceptedLabel = ({ outpoint }: Coin): string => labelFor('accepted', outpoint)
export const refundedLabel = ({ outpoint }: Coin): string => labelFor('refunded', outpoint)

/** The one way by which other people's satoshis enter the wallet. */
export class Collector {
  /** A fee may name many outputs of one transaction. */
  readonly #parsed = new WeakMap<number[], Transaction>()

  constructor(
    private readonly purse: Purse,
    private readonly chain: ChainCheck,
  ) {}

  /** Without an `outputIndex`, the first output to our key is meant. */
  async locate(beef: number[], derivation: Derivation, sender: string, outputIndex?: number): Promise<Coin> {
    const transaction = obtain(this.#parsed, beef, () => parseAtomicBeef(beef))
    const ours = await this.purse.paymentScript(derivation, sender, 'ours')
    outputIndex ??= transaction.outputs.findIndex(({ lockingScript }) => lockingScript.toHex() === ours)
    const { lockingScript, satoshis = 0 } = transaction.outputs[outputIndex] ?? {}
    if (lockingScript?.toHex() !== ours || satoshis < 1) throw invalidPayment('Its output pays nothing to our key.')
    return {
      transaction,
      beef,
      outputIndex,
      outpoint: `${transaction.id('hex')}.${outputIndex}`,
      satoshis,
      derivation,
      sender,
    }
  }

  /** Keeps accepting and refunding one coin from overlapping. */
  inTurn<Result>({ outpoint }: Coin, work: () => Promise<Result>): Promise<Result> {
    return this.purse.turns.take(outpoint, work)
  }

  /** To be called in the coin's turn. */
  async collect(coin: Coin, description: string, label: string): Promise<Collection> {
    // The wallet never held a refunded output, so it would count it although it is spent.
    if (await this.purse.findAction(refundedLabel(coin))) {
      throw new PaymentError(
        'ERR_PAYMENT_REFUNDED',
        'This payment was refunded, so there is nothing to accept. Reject it again to clear it.',
      )
    }
    await this.chain.verify(coin.transaction)
    const known = await this.purse.findAction(acceptedLabel(coin))
    const paymentRemittance = { ...coin.derivation, senderIdentityKey: coin.sender }
    const result = await this.purse.internalize({
      tx: coin.beef,
      outputs: [{ outputIndex: coin.outputIndex, protocol: 'wallet payment', paymentRemittance }],
      labels: [label, acceptedLabel(coin)],
      description,
    })
    // Toolbox wallets tell what they gained, which also reveals what another program accepted.
    return { result, duplicate: 'satoshis' in result ? result.satoshis === 0 : known !== undefined }
  }
}
