import { checkFunction, checkIdentityKey, checkMessageBox, checkObject, checkText } from '../checks'
import { mapLimited } from '../flow/collections'
import { MessageBoxClient } from '../message-box-client'
import type { MessageBoxClientOptions } from '../options'
import { BLOCKED } from '../server/permissions'
import { TokenInbox } from '../tokens/token-inbox'
import { DEFAULT_BASKET } from '../tokens/token-path'
import { TokenSender } from '../tokens/token-sender'
import { TokenStore } from '../tokens/token-store'
import type * as Token from '../tokens/token-types'
import type { PeerMessage } from '../types/messages'
import type { FeeOptions } from './fees'
import { isReadable, Mailbox } from './mailbox'
import { Payee, type AcceptedPayment, type IncomingPayment, type RejectedPayment } from './payee'
import { Payer, type PaymentParams, type SentPayment } from './payer'
import {
  PaymentRequests,
  type AnswerParams,
  type CancelRequestParams,
  type RequestPaymentParams,
  type RequestReceipt,
} from './payment-requests'
import type { PaymentToken } from './payment-token'
import {
  checkLimits,
  PAYMENT_REQUEST_RESPONSES_MESSAGEBOX,
  PAYMENT_REQUESTS_MESSAGEBOX,
  readResponse,
  type IncomingPaymentRequest,
  type IncomingPaymentRequestResponse,
  type PaymentRequestLimits,
} from './request-messages'
import { Turns } from './turns'

export const STANDARD_PAYMENT_MESSAGEBOX = 'payment_inbox'
const PERMISSIONS_PER_PAGE = 100
const MAX_PERMISSION_PAGES = 1000
const READ_AT_ONCE = 4

export interface PeerPayClientConfig extends MessageBoxClientOptions {
  /** Another name for `host`. */
  messageBoxHost?: string
  /** The box for payments, on both sides. By default `payment_inbox`. */
  messageBox?: string
}

type Listening<Handler extends string, Item> = Record<Handler, (item: Item) => unknown> & { overrideHost?: string }

/** Sends and receives payments, payment requests and tokens between identity keys. */
export class PeerPayClient extends MessageBoxClient {
  readonly #messageBox: string
  readonly #mailbox = new Mailbox(this)
  readonly #payer: Payer
  readonly #payee: Payee
  readonly #requests: PaymentRequests
  readonly #tokenStore: TokenStore
  readonly #tokenSender: TokenSender
  readonly #tokenInbox: TokenInbox

  constructor(config: PeerPayClientConfig = {}) {
    super({ ...checkObject(config, 'The options'), host: config.messageBoxHost ?? config.host })
    const { purse, chain, dispatcher, transfers } = this.parts
    const mailbox = this.#mailbox
    this.#messageBox = checkMessageBox(config.messageBox ?? STANDARD_PAYMENT_MESSAGEBOX)
    this.#payer = new Payer(purse, dispatcher, transfers, this.#messageBox)
    this.#payee = new Payee({ ...this.parts, payer: this.#payer, mailbox }, this.#messageBox)
    this.#requests = new PaymentRequests(purse, this.#payer, mailbox)
    this.#tokenStore = new TokenStore(purse)
    this.#tokenSender = new TokenSender(purse, this.#tokenStore, transfers, mailbox)
    this.#tokenInbox = new TokenInbox(purse, chain, mailbox)
  }

  // Payments

  /** Spends, and leaves delivery to the caller: the token is not in the journal. */
  createPaymentToken(payment: PaymentParams): Promise<PaymentToken> {
    return this.runWithWallet(() => this.#payer.createToken(checkObject(payment)))
  }

  /** Throws `ERR_PAYMENT_PENDING` where the money has moved but the message has not arrived. */
  sendPayment(payment: PaymentParams, hostOverride?: string): Promise<SentPayment> {
    return this.runWithWallet(() => this.#payer.send(checkObject(payment), { host: hostOverride }))
  }

  /** As `sendPayment`, over the socket where that is possible. */
  async sendLivePayment(payment: PaymentParams, overrideHost?: string): Promise<void> {
    await this.runWithWallet(() => this.#payer.send(checkObject(payment), { host: overrideHost, live: true }))
  }

  /** The messages whose transaction has an output to our key. Only accepting shows whether it is real. */
  listIncomingPayments(overrideHost?: string): Promise<IncomingPayment[]> {
    return this.#list(this.#messageBox, overrideHost, (message) => this.#payee.read(message))
  }

  listenForLivePayments(params: Listening<'onPayment', IncomingPayment>): Promise<void> {
    return this.#listen(this.#messageBox, params, 'onPayment', (message) => this.#payee.read(message))
  }

  /** Checks the payment, has the wallet take it, and then acknowledges. A failure leaves the message in the box. */
  acceptPayment(payment: IncomingPayment): Promise<AcceptedPayment> {
    return this.runWithWallet(() => this.#payee.accept(checkObject(payment)))
  }

  /** Returns the payment less 1,000 satoshis, or keeps one that is too small for that, and tells which. */
  refundPayment(payment: IncomingPayment, fees: FeeOptions = {}): Promise<RejectedPayment> {
    return this.runWithWallet(() => this.#payee.reject(checkObject(payment), checkObject(fees, 'The fee options')))
  }

  /** `refundPayment` without its result. */
  async rejectPayment(payment: IncomingPayment): Promise<void> {
    await this.refundPayment(payment)
  }

  // Payment requests

  requestPayment(params: RequestPaymentParams, hostOverride?: string): Promise<RequestReceipt> {
    return this.runWithWallet(() => this.#requests.make(checkObject(params), hostOverride))
  }

  cancelPaymentRequest(params: CancelRequestParams, hostOverride?: string): Promise<void> {
    return this.runWithWallet(() => this.#requests.cancel(checkObject(params), hostOverride))
  }

  /** The open requests. Those that are forged, expired, cancelled or outside the limits are acknowledged. */
  listIncomingPaymentRequests(hostOverride?: string, limits?: PaymentRequestLimits): Promise<IncomingPaymentRequest[]> {
    return this.runWithWallet(() => this.#requests.list(hostOverride, limits))
  }

  async listenForLivePaymentRequests(
    params: Listening<'onRequest', IncomingPaymentRequest> & { limits?: PaymentRequestLimits },
  ): Promise<void> {
    const limits = checkLimits(checkObject(params).limits)
    const read: Reader<IncomingPaymentRequest> = (message) => this.#requests.read(message, limits)
    await this.#listen(PAYMENT_REQUESTS_MESSAGEBOX, params, 'onRequest', read)
  }

  /** Pays, answers and acknowledges. It pays once however often it is called, so call it again after any failure. */
  fulfillPaymentRequest(params: AnswerParams, hostOverride?: string): Promise<void> {
    return this.runWithWallet(() => this.#requests.fulfill(checkObject(params), hostOverride))
  }

  declinePaymentRequest(params: AnswerParams, hostOverride?: string): Promise<void> {
    return this.runWithWallet(() => this.#requests.decline(checkObject(params), hostOverride))
  }

  listPaymentRequestResponses(hostOverride?: string): Promise<IncomingPaymentRequestResponse[]> {
    return this.#list(PAYMENT_REQUEST_RESPONSES_MESSAGEBOX, hostOverride, readResponse)
  }

  listenForLivePaymentRequestResponses(params: Listening<'onResponse', IncomingPaymentRequestResponse>): Promise<void> {
    return this.#listen(PAYMENT_REQUEST_RESPONSES_MESSAGEBOX, params, 'onResponse', readResponse)
  }

  allowPaymentRequestsFrom(params: { identityKey: string }): Promise<void> {
    return this.#setRequestFee(params, 0)
  }

  blockPaymentRequestsFrom(params: { identityKey: string }): Promise<void> {
    return this.#setRequestFee(params, BLOCKED)
  }

  async listPaymentRequestPermissions(): Promise<{ identityKey: string; allowed: boolean }[]> {
    const allowedBySender = new Map<string, boolean>()
    for (let page = 0; page < MAX_PERMISSION_PAGES; page++) {
      const query = {
        messageBox: PAYMENT_REQUESTS_MESSAGEBOX,
        limit: PERMISSIONS_PER_PAGE,
        offset: page * PERMISSIONS_PER_PAGE,
      }
      const permissions = await this.listMessageBoxPermissions(query)
      for (const { sender, status } of permissions) if (sender) allowedBySender.set(sender, status !== 'blocked')
      if (permissions.length !== PERMISSIONS_PER_PAGE) break
    }
    return [...allowedBySender].map(([identityKey, allowed]) => ({ identityKey, allowed }))
  }

  // Tokens

  createToken(options: Token.TokenOptions): Promise<Token.TokenResult> {
    return this.runWithWallet(() => this.#tokenSender.create(checkObject(options)))
  }

  listTokenDetails(basket = DEFAULT_BASKET): Promise<Token.TokenDetail[]> {
    return this.runWithWallet(() => this.#tokenStore.list(basket))
  }

  /** Moves a token on the chain and tells nobody. Its new owner needs the result's `transfer`. */
  sendToken(options: Token.SendTokenOptions): Promise<Token.SentToken> {
    return this.runWithWallet(() => this.#tokenSender.send(checkObject(options)))
  }

  /** Destroys a token and takes its satoshis back. */
  redeemToken(options: Token.RedeemTokenOptions): Promise<Token.TransactionResult> {
    return this.runWithWallet(() => this.#tokenSender.redeem(checkObject(options)))
  }

  sendTokenViaMessageBox(options: Token.SendTokenOptions, hostOverride?: string): Promise<Token.TransactionResult> {
    return this.runWithWallet(() => this.#tokenSender.sendViaMessageBox(checkObject(options), hostOverride))
  }

  listIncomingTokens(hostOverride?: string): Promise<Token.IncomingToken[]> {
    return this.runWithWallet(() => this.#tokenInbox.list(hostOverride))
  }

  /** Checks that the token is locked to us, has the wallet take it, and then acknowledges. */
  acceptIncomingToken(
    token: Token.IncomingToken | Token.TokenTransfer,
    basket = DEFAULT_BASKET,
  ): Promise<Token.AcceptedToken> {
    return this.runWithWallet(() => this.#tokenInbox.accept(checkObject(token), checkText(basket, 'basket')))
  }

  async #setRequestFee(params: { identityKey: string }, recipientFee: number): Promise<void> {
    const sender = checkIdentityKey(checkObject(params).identityKey, 'identityKey')
    await this.setMessageBoxPermission({ messageBox: PAYMENT_REQUESTS_MESSAGEBOX, sender, recipientFee })
  }

  #list<Item>(messageBox: string, host: string | undefined, read: Reader<Item>): Promise<Item[]> {
    return this.runWithWallet(async () => {
      const items = await mapLimited(await this.#mailbox.list(messageBox, host), READ_AT_ONCE, read)
      return items.filter((item) => item !== undefined)
    })
  }

  async #listen<Handler extends string, Item>(
    messageBox: string,
    params: Listening<Handler, Item>,
    handlerName: Handler,
    read: Reader<Item>,
  ): Promise<void> {
    const { [handlerName]: handler, overrideHost } = checkObject(params)
    checkFunction(handler, handlerName)
    // Reading takes time, and the handler is to be called in the order of arrival.
    const turns = new Turns()
    const onMessage = async (message: PeerMessage): Promise<unknown> => {
      const item = await turns.take(messageBox, async () => (isReadable(message) ? read(message) : undefined))
      return item && handler(item)
    }
    await this.listenForLiveMessages({ messageBox, overrideHost, onMessage })
  }
}

type Reader<Item> = (message: PeerMessage) => Promise<Item | undefined>
