import { createHash, hash } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Injectable } from '@nestjs/common'
import { KeyWallet } from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'
import type { Parcel } from '../messages/message'
import type { Coin } from './examiner/questions'
import type { PaymentOutput } from './payment'
import { SERVER, type Share } from './shares'

const BRC_29: [2, string] = [2, '3241645161d8']
/** Outputs in the order of their recipients cost a key each, and others a search. */
const MAX_DERIVATIONS = 12_000
const DERIVATIONS_A_TURN = 20

/** Finds out whom each output pays, by deriving the script that would pay them. */
@Injectable()
export class Payees {
  readonly serverKey: string
  private readonly anyone = new KeyWallet('anyone')

  constructor(private readonly wallet: KeyWallet) {
    this.serverKey = wallet.identityKey
  }

  /** `coins` are the transaction's own outputs, one for each that is named. Throws for one that pays nobody here. */
  async identify({ sender, copies }: Parcel, outputs: PaymentOutput[], coins: Coin[]): Promise<Share[]> {
    const recipients = copies.map(({ recipient }) => recipient)
    if (new Set(recipients).size < recipients.length) {
      throw new ApiError('ERR_INVALID_PAYMENT', 'A paid message must name each recipient once.')
    }

    const shares: Share[] = []
    let derivations = 0
    for (const [index, output] of outputs.entries()) {
      const { script, satoshis } = coins[index] as Coin
      const from = output.paymentRemittance.senderIdentityKey
      const last = Math.max(0, recipients.indexOf(shares.at(-1)?.payee ?? SERVER))
      const candidates = [
        ...(from === sender ? [SERVER] : []),
        ...(from === this.anyone.identityKey ? [...recipients.slice(last), ...recipients.slice(0, last)] : []),
      ]
      for (const payee of candidates) {
        if (++derivations % DERIVATIONS_A_TURN === 0) await nextTurn()
        if (derivations > MAX_DERIVATIONS) {
          throw new ApiError('ERR_INVALID_PAYMENT', 'List the outputs in the order of their recipients.')
        }
        if (script !== (await this.scriptFor(payee, output))) continue
        shares.push({ output, payee, satoshis })
        break
      }
      if (shares.length === index) {
        throw new ApiError(
          'ERR_INVALID_PAYMENT',
          `Output ${output.outputIndex} pays neither the server nor a recipient.`,
        )
      }
    }
    return shares
  }

  /** P2PKH, as hex. */
  private async scriptFor(payee: string, { paymentRemittance }: PaymentOutput): Promise<string> {
    const { derivationPrefix, derivationSuffix, senderIdentityKey } = paymentRemittance
    const key = { protocolID: BRC_29, keyID: `${derivationPrefix} ${derivationSuffix}` }
    const { publicKey } = await (payee === SERVER
      ? this.wallet.getPublicKey({ ...key, counterparty: senderIdentityKey, forSelf: true })
      : this.anyone.getPublicKey({ ...key, counterparty: payee }))
    const digest = hash('sha256', Buffer.from(publicKey, 'hex'), 'buffer')
    return `76a914${createHash('ripemd160').update(digest).digest('hex')}88ac`
  }
}
