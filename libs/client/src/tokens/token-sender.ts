import type { CreateActionOutput } from '@bsv/sdk'
import { fromUtf8, toNumbers } from 'bsv-messagebox/auth'
import { checkRecipient, checkText } from '../checks'
import type { KeyPath } from '../payments/brc29'
import type { Mailbox } from '../payments/mailbox'
import { randomId } from '../payments/dispatcher'
import { checkAmount } from '../payments/payer'
import { PaymentError } from '../payments/payment-error'
import { labelFor, type Purse } from '../payments/purse'
import type { Transfer, Transfers } from '../payments/transfers'
import { TOKEN_MESSAGEBOX } from './token-inbox'
import { DEFAULT_BASKET, DEFAULT_PATH, toKeyPath } from './token-path'
import type { HeldToken, TokenStore } from './token-store'
import type * as Token from './token-types'

/** Makes tokens, hands them on and redeems them. */
export class TokenSender {
  constructor(
    private readonly purse: Purse,
    private readonly store: TokenStore,
    private readonly transfers: Transfers,
    private readonly mailbox: Mailbox,
  ) {}

  async create(options: Token.TokenOptions): Promise<Token.TokenResult> {
    const {
      data,
      to,
      basket = DEFAULT_BASKET,
      protocolID = DEFAULT_PATH.protocolID,
      keyID = DEFAULT_PATH.keyID,
      satoshis = 1,
    } = options
    checkAmount(satoshis, "A token's satoshis")
    checkText(basket, 'basket')
    const text = toJson(data)
    const path = toKeyPath(protocolID, keyID, to === undefined ? 'self' : await this.#counterparty(to))
    if (!path)
      throw new PaymentError(
        'ERR_INVALID_PARAMETER',
        "A token needs a BRC-43 protocolID, such as [0, 'token'], and a short keyID.",
      )

    const field = await this.store.encrypt(toNumbers(fromUtf8(text)), path)
    const output = filed(await this.store.output([field], path, satoshis), basket, path)
    const { txid, tx } = await this.purse.transact({ description: 'Create a token', outputs: [output] })
    const transfer = { ...(await this.#notice(path)), transaction: tx }
    return { txid, tx, transfer, basket: output.basket, outpoint: `${txid}.0`, encrypted: true }
  }

  async send(options: Token.SendTokenOptions): Promise<Token.SentToken> {
    const counterparty = await this.#counterparty(options.to)
    return this.purse.turns.take(options.outpoint, async () => {
      const token = await this.store.find(options)
      const { path, output } = await this.#relock(token, counterparty)
      const action = { ...token.spend, description: 'Send a token', outputs: [filed(output, options.basket, path)] }
      const { txid, tx } = await this.purse.transact(action)
      return { txid, tx, transfer: { ...(await this.#notice(path)), transaction: tx } }
    })
  }

  async sendViaMessageBox(options: Token.SendTokenOptions, host?: string): Promise<Token.TransactionResult> {
    const { outpoint, checkPermissions, maximumPayment } = options
    const recipient = checkRecipient(options.to)
    const transfer: Transfer = {
      kind: 'token',
      recipient,
      messageBox: TOKEN_MESSAGEBOX,
      host,
      checkPermissions,
      maximumPayment,
    }
    const intent = labelFor('token', outpoint, recipient)
    return this.purse.turns.take(outpoint, async () => {
      const resumed = await this.transfers.resume(intent, { host })
      if (resumed) return resumed
      const token = await this.store.find(options)
      const clearance = await this.transfers.clear(transfer)
      const { path, output } = await this.#relock(token, recipient)
      const action = { ...token.spend, description: 'Send a token', outputs: [output] }
      return this.transfers.send(transfer, intent, clearance, {
        action,
        fields: await this.#notice(path),
        satoshis: token.satoshis,
      })
    })
  }

  redeem(options: Token.RedeemTokenOptions): Promise<Token.TransactionResult> {
    return this.purse.turns.take(options.outpoint, async () => {
      const { spend } = await this.store.find(options)
      return this.purse.transact({ ...spend, description: 'Redeem a token' })
    })
  }

  /** The token under a new key, with its data encrypted afresh so that the new owner can read it. */
  async #relock(token: HeldToken, counterparty: string): Promise<{ path: KeyPath; output: CreateActionOutput }> {
    const path = { protocolID: token.path.protocolID, keyID: randomId(), counterparty }
    const [data = [], ...others] = token.fields
    const plaintext = await this.store.decrypt(data, token.path)
    // Data that is not ours to read is passed on as it is, but a locked wallet must not be mistaken for that.
    if (!plaintext) await this.store.checkDecrypts(token.path)
    const fields = [plaintext ? await this.store.encrypt(plaintext, path) : data, ...others]
    return { path, output: await this.store.output(fields, path, token.satoshis) }
  }

  async #counterparty(to: string): Promise<string> {
    const owner = checkRecipient(to)
    return owner === (await this.mailbox.identityKey()) ? 'self' : owner
  }

  async #notice({ protocolID, keyID }: KeyPath): Promise<Omit<Token.TokenTransfer, 'transaction'>> {
    return { protocolID, keyID, sender: await this.mailbox.identityKey(), outputIndex: 0 }
  }
}

/** Text is written as JSON too, or the text `42` would come back as a number. */
function toJson(data: unknown): string {
  try {
    const json = JSON.stringify(data) as string | undefined
    if (json !== undefined) return json
  } catch (cause) {
    throw new PaymentError('ERR_INVALID_PARAMETER', "The token's data cannot be written as JSON.", { cause })
  }
  throw new PaymentError('ERR_INVALID_PARAMETER', 'A token needs data.')
}

/** A token that is somebody else's is filed apart, where its key id is safe until its owner has been told. */
function filed(
  output: CreateActionOutput,
  basket: string,
  { counterparty }: KeyPath,
): CreateActionOutput & { basket: string } {
  return counterparty === 'self'
    ? { ...output, basket, tags: ['token'] }
    : { ...output, basket: `${basket} sent`, tags: ['token', 'sent'] }
}
