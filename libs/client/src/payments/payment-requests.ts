import { fromUtf8, fromNumbers, toHex, toNumbers } from 'bsv-messagebox/auth'
import { checkIdentityKey, checkObject, checkRecipient, checkText } from '../checks'
import { hasCode } from '../errors'
import type { PeerMessage } from '../types/messages'
import type { Mailbox } from './mailbox'
import { FEE_WANTED, type FeeOptions } from './fees'
import { randomId } from './dispatcher'
import { checkAmount, type Payer } from './payer'
import { PaymentError } from './payment-error'
import { labelFor, type Purse } from './purse'
import {
  checkLimits,
  DEFAULT_PAYMENT_REQUEST_MAX_AMOUNT,
  DEFAULT_PAYMENT_REQUEST_MIN_AMOUNT,
  isOpen,
  parseRequestMessage,
  PAYMENT_REQUEST_RESPONSES_MESSAGEBOX,
  PAYMENT_REQUESTS_MESSAGEBOX,
  PROOF_PROTOCOL,
  toRequest,
  type IncomingPaymentRequest,
  type PaymentRequestLimits,
  type PaymentRequestMessage,
  type PaymentRequestResponse,
} from './request-messages'

export interface RequestPaymentParams extends FeeOptions {
  recipient: string
  amount: number
  description: string
  /** Milliseconds since 1970. */
  expiresAt: number
}

export interface RequestReceipt {
  requestId: string
  requestProof: string
}

export interface CancelRequestParams extends RequestReceipt, FeeOptions {
  recipient: string
}

export interface AnswerParams extends FeeOptions {
  request: IncomingPaymentRequest
  note?: string
}

const REQUESTER_REFUSES = [
  ...FEE_WANTED,
  'ERR_DELIVERY_BLOCKED',
  'ERR_PAYMENT_CEILING',
  'ERR_SENDER_QUOTA_EXCEEDED',
  'ERR_INBOX_QUOTA_EXCEEDED',
]

/** Ids are the requester's choice, so one names a request only together with its sender. */
const labelOf = ({ sender, requestId }: { sender: string; requestId: string }): string =>
  labelFor('request', sender, requestId)

/** Asks for payments, and answers those who ask. */
export class PaymentRequests {
  constructor(
    private readonly purse: Purse,
    private readonly payer: Payer,
    private readonly mailbox: Mailbox,
  ) {}

  async make(
    { recipient, amount, description, expiresAt, ...fees }: RequestPaymentParams,
    host?: string,
  ): Promise<RequestReceipt> {
    checkAmount(amount)
    if (typeof description !== 'string' || !Number.isFinite(expiresAt)) {
      throw new PaymentError(
        'ERR_INVALID_PARAMETER',
        'A request needs a description, and expiresAt in milliseconds since 1970.',
      )
    }
    const [payer, requestId] = [checkRecipient(recipient), randomId()]
    const receipt = { requestId, requestProof: await this.#proof(requestId, payer, payer) }
    const body = { ...receipt, senderIdentityKey: await this.mailbox.identityKey(), amount, description, expiresAt }
    await this.mailbox.send({ ...fees, recipient: payer, messageBox: PAYMENT_REQUESTS_MESSAGEBOX, body }, host)
    return receipt
  }

  async cancel({ recipient, requestId, requestProof, ...fees }: CancelRequestParams, host?: string): Promise<void> {
    checkText(requestId, 'requestId')
    checkText(requestProof, 'requestProof')
    const body = { requestId, requestProof, senderIdentityKey: await this.mailbox.identityKey(), cancelled: true }
    await this.mailbox.send({ ...fees, recipient, messageBox: PAYMENT_REQUESTS_MESSAGEBOX, body }, host)
  }

  /** The open requests. All else in the box is acknowledged, except what could not be decrypted. */
  async list(host?: string, limits?: PaymentRequestLimits): Promise<IncomingPaymentRequest[]> {
    const { minAmount = DEFAULT_PAYMENT_REQUEST_MIN_AMOUNT, maxAmount = DEFAULT_PAYMENT_REQUEST_MAX_AMOUNT } =
      checkLimits(limits)
    const { messages, requests } = await this.#readBox(host)
    const open = requests.filter((request) => isOpen(request, { minAmount, maxAmount }))
    const kept = new Set(open.map(({ messageId }) => messageId))
    await this.mailbox.tidy(
      messages.filter(({ messageId }) => !kept.has(messageId)),
      host,
    )
    return open
  }

  /** Undefined for anything but an open request with a true proof. */
  async read(message: PeerMessage, limits: PaymentRequestLimits): Promise<IncomingPaymentRequest | undefined> {
    const request = toRequest(message, await this.#verify(message))
    return request && isOpen(request, limits) ? request : undefined
  }

  fulfill({ request, note, checkPermissions, maximumPayment }: AnswerParams, host?: string): Promise<void> {
    return this.#inTurn(request, async (paid) => {
      const waiting = (await this.#readBox(host)).requests.filter((other) => labelOf(other) === labelOf(request))
      if (!paid && (waiting.length === 0 || !isOpen(request, {}))) {
        throw new PaymentError(
          'ERR_REQUEST_CLOSED',
          'The request has expired, or was cancelled or answered. Nothing was paid.',
        )
      }
      const payment = { recipient: request.sender, amount: request.amount, checkPermissions, maximumPayment }
      const { amount: amountPaid } = await this.payer.sendOnce(labelOf(request), payment, { host })
      if (waiting.length === 0) return
      await this.#answer({ request, note, checkPermissions, maximumPayment }, { status: 'paid', amountPaid }, host)
      await this.mailbox.remove(
        waiting.map(({ messageId }) => messageId),
        host,
      )
    })
  }

  decline(params: AnswerParams, host?: string): Promise<void> {
    return this.#inTurn(params.request, async (paid) => {
      if (paid) throw new PaymentError('ERR_REQUEST_CLOSED', 'The request has been paid. Fulfil it again to clear it.')
      await this.#answer(params, { status: 'declined' }, host)
      await this.mailbox.remove([params.request.messageId], host)
    })
  }

  #inTurn(request: IncomingPaymentRequest, work: (paid: boolean) => Promise<void>): Promise<void> {
    const { requestId, sender } = checkObject(request, 'request')
    checkText(requestId, 'request.requestId')
    checkIdentityKey(sender, 'request.sender')
    const label = labelOf(request)
    return this.purse.turns.take(`answer ${label}`, async () =>
      work(this.purse.identity.holdsCoins && (await this.purse.findAction(label)) !== undefined),
    )
  }

  /** A requester who will not take the answer goes without, or it could keep its request in our box for ever. */
  async #answer(
    { request, note, ...fees }: AnswerParams,
    answer: Omit<PaymentRequestResponse, 'requestId'>,
    host?: string,
  ): Promise<void> {
    const body: PaymentRequestResponse = { requestId: request.requestId, ...answer, note }
    // The same id each time, so that answering again after a failure does not answer twice.
    const messageId = labelFor(answer.status, labelOf(request)).slice(-64)
    const message = { recipient: request.sender, messageBox: PAYMENT_REQUEST_RESPONSES_MESSAGEBOX, messageId, body }
    try {
      await this.mailbox.send({ ...fees, ...message }, host)
    } catch (error) {
      if (!hasCode(error, ...REQUESTER_REFUSES)) throw error
    }
  }

  /** Every message in the box, and the true requests among them that are not cancelled. */
  async #readBox(host?: string): Promise<{ messages: PeerMessage[]; requests: IncomingPaymentRequest[] }> {
    const messages = await this.mailbox.list(PAYMENT_REQUESTS_MESSAGEBOX, host)
    const [requests, cancelled] = [[] as IncomingPaymentRequest[], new Set<string>()]
    for (const message of messages) {
      const body = await this.#verify(message)
      const request = toRequest(message, body)
      if (request) requests.push(request)
      else if (body) cancelled.add(labelOf({ sender: message.sender, requestId: body.requestId }))
    }
    return { messages, requests: requests.filter((request) => !cancelled.has(labelOf(request))) }
  }

  /** Makes the proof again, as `verifyHmac` throws alike for a false proof and for a wallet that is locked. */
  async #verify({ body, sender }: PeerMessage): Promise<PaymentRequestMessage | undefined> {
    const message = parseRequestMessage(body)
    if (!message) return undefined
    const proof = await this.#proof(message.requestId, await this.mailbox.identityKey(), sender)
    return proof === message.requestProof.toLowerCase() ? message : undefined
  }

  async #proof(requestId: string, payer: string, counterparty: string): Promise<string> {
    const args = {
      data: toNumbers(fromUtf8(requestId + payer)),
      protocolID: PROOF_PROTOCOL,
      keyID: requestId,
      counterparty,
    }
    return toHex(fromNumbers((await this.purse.keys.createHmac(args, this.purse.originator)).hmac))
  }
}
