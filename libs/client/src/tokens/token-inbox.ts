import type { Transaction } from '@bsv/sdk'
import { checkIdentityKey } from '../checks'
import { toRecord } from '../json'
import type { KeyPath } from '../payments/brc29'
import type { ChainCheck } from '../payments/chain-check'
import type { Mailbox } from '../payments/mailbox'
import { PaymentError, unlessInvalid } from '../payments/payment-error'
import { parseOutputIndex } from '../payments/payment-token'
import type { Purse } from '../payments/purse'
import { decodeTransaction, parseAtomicBeef } from '../payments/transactions'
import { DEFAULT_PATH, toKeyPath } from './token-path'
import { parseTokenScript } from './token-script'
import type { AcceptedToken, IncomingToken, TokenTransfer } from './token-types'

export const TOKEN_MESSAGEBOX = 'simple_token_inbox'

/** Lists and accepts the tokens that others have sent. */
export class TokenInbox {
  constructor(
    private readonly purse: Purse,
    private readonly chain: ChainCheck,
    private readonly mailbox: Mailbox,
  ) {}

  /** Leaves out what is no token for us. The sender is the one who signed the message, whatever its body says. */
  async list(host?: string): Promise<IncomingToken[]> {
    const tokens: IncomingToken[] = []
    for (const { messageId, sender, body, created_at: createdAt } of await this.mailbox.list(TOKEN_MESSAGEBOX, host)) {
      const opened = await unlessInvalid(() => this.#open(body, sender))
      if (opened) tokens.push({ ...opened.transfer, messageId, createdAt })
    }
    return tokens
  }

  async accept(token: TokenTransfer & { messageId?: string }, basket: string): Promise<AcceptedToken> {
    const { transfer, transaction, path } = await this.#open(token, checkIdentityKey(token.sender, 'The sender'))
    await this.chain.verify(transaction)
    const insertionRemittance = { basket, customInstructions: JSON.stringify(path), tags: ['token', 'received'] }
    await this.purse.internalize({
      tx: transfer.transaction,
      outputs: [{ outputIndex: transfer.outputIndex, protocol: 'basket insertion', insertionRemittance }],
      description: 'Receive a token',
    })
    if (token.messageId !== undefined) await this.mailbox.remove([token.messageId])
    return { accepted: true, basket, sender: transfer.sender }
  }

  async #open(
    body: unknown,
    sender: string,
  ): Promise<{ transfer: TokenTransfer; transaction: Transaction; path: KeyPath }> {
    const fields = toRecord(body)
    const [bytes, outputIndex] = [decodeTransaction(fields.transaction), parseOutputIndex(fields.outputIndex) ?? 0]
    const path = toKeyPath(fields.protocolID, fields.keyID, sender)
    if (!path) throw new PaymentError('ERR_INVALID_TOKEN', "The token's protocolID or keyID is malformed.")
    const transaction = parseAtomicBeef(bytes)
    const output = transaction.outputs[outputIndex]
    if (!output || parseTokenScript(output.lockingScript)?.lockingKey !== (await this.#ourKey(path))) {
      throw new PaymentError('ERR_INVALID_TOKEN', 'The output is not a PushDrop token locked to us.')
    }
    return {
      transaction,
      path,
      transfer: { transaction: bytes, protocolID: path.protocolID, keyID: path.keyID, sender, outputIndex },
    }
  }

  /** The sender chose the path. A wallet that refuses only that one must not hide the other tokens in the box. */
  async #ourKey(path: KeyPath): Promise<string> {
    try {
      return await this.purse.publicKey(path, 'ours')
    } catch (cause) {
      await this.purse.publicKey(DEFAULT_PATH, 'ours')
      throw new PaymentError('ERR_INVALID_TOKEN', "The wallet refuses the token's protocolID or keyID.", { cause })
    }
  }
}
