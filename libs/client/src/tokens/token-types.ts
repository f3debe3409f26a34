import type { AtomicBEEF, WalletProtocol } from '@bsv/sdk'
import type { FeeOptions } from '../payments/fees'

export interface TokenOptions {
  /** Anything that JSON can hold. */
  data: unknown
  /** The owner's identity key. By default our own. */
  to?: string
  /** By default `tokens`. */
  basket?: string
  /** By default `[0, 'token']`. */
  protocolID?: [number, string]
  /** By default `1`. */
  keyID?: string
  /** By default 1. */
  satoshis?: number
}

export interface RedeemTokenOptions {
  basket: string
  /** `<txid>.<index>` */
  outpoint: string
}

export interface SendTokenOptions extends RedeemTokenOptions, FeeOptions {
  to: string
}

/** All that its new owner needs to take a token: the body of a message in `simple_token_inbox`. */
export interface TokenTransfer {
  transaction: AtomicBEEF
  protocolID: WalletProtocol
  keyID: string
  sender: string
  outputIndex: number
}

export interface IncomingToken extends TokenTransfer {
  messageId: string
  createdAt: string
}

export interface TransactionResult {
  txid: string
  tx: AtomicBEEF
}

export interface SentToken extends TransactionResult {
  /** For the new owner's `acceptIncomingToken`. */
  transfer: TokenTransfer
}

export interface TokenResult extends SentToken {
  basket: string
  outpoint: string
  encrypted: true
}

export interface TokenDetail {
  outpoint: string
  satoshis: number
  /** Null where it was encrypted for somebody else. */
  data: unknown
  protocolID: WalletProtocol
  keyID: string
  counterparty: string
}

export interface AcceptedToken {
  accepted: true
  basket: string
  sender: string
}
