import type { AtomicBEEF, InternalizeOutput, LockingScript } from '@bsv/sdk'
import type { MessageBoxError } from '../errors'
import type { FeeTotals } from './permissions'

export interface PeerMessage {
  messageId: string
  /** Text, or the object or array that the text spells. `listenForLiveMessages` always gives text. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Existing apps read the fields without a cast.
  body: string | Record<string, any>
  sender: string
  created_at: string
  updated_at: string
  acknowledged?: boolean
  /** Whether the body came encrypted. Only then is it proven to be the sender's: a server can forge any other. */
  encrypted?: boolean
  /** Set where decryption failed; `body` is then a notice. */
  undecryptable?: true
  /** The fee that came attached. */
  payment?: Payment
}

export interface SendMessageParams {
  recipient: string
  messageBox: string
  body: string | object
  /** By default the time and 208 random bits. */
  messageId?: string
  skipEncryption?: boolean
  /** Ask for a quote first, and pay what delivery costs. */
  checkPermissions?: boolean
  /** The most to pay in fees, in satoshis. Naming it implies `checkPermissions`. */
  maximumPayment?: number
  /** False lets a `messageId` be used again as soon as its message was acknowledged; a retry may then deliver twice. */
  idempotent?: boolean
}

export interface SendMessageResponse {
  status: string
  messageId: string
  /** The server already had this message, and did not store it again. */
  duplicate?: true
  message?: string
  results?: { recipient: string; messageId: string }[]
}

/** A message as it goes on the wire. It survives JSON, and sending it again never delivers it twice. */
export interface SealedMessage {
  host: string
  recipient: string
  messageBox: string
  messageId: string
  body: string
  idempotent?: boolean
  payment?: Payment
}

export interface SendListParams {
  recipients: string[]
  messageBox: string
  body: string | object
  skipEncryption?: boolean
  /** The most to pay in fees for all recipients together, in satoshis. */
  maximumPayment?: number
}

export interface SendListResult {
  status: 'success' | 'partial' | 'error'
  description: string
  sent: { recipient: string; messageId: string }[]
  blocked: string[]
  failed: { recipient: string; error: string; code?: string }[]
  totals?: FeeTotals
}

export interface ListMessagesParams {
  messageBox: string
  /** Only this host, in place of all of one's own. */
  host?: string
  /** False leaves attached fees uncollected. */
  acceptPayments?: boolean
  signal?: AbortSignal
}

export interface AcknowledgeMessageParams {
  messageIds: string[]
  /** Acknowledge even a message whose attached fee the wallet has not taken. That fee is then lost. */
  forfeitPayments?: boolean
  /** Only this host, in place of all of one's own. */
  host?: string
}

export interface ListenParams {
  messageBox: string
  onMessage: (message: PeerMessage) => unknown
  overrideHost?: string
}

export type MessageHandler = (message: PeerMessage) => unknown

export interface SubscribeOptions {
  /** Only this host, in place of all of one's own. */
  host?: string
  /** How often the handler is called for one message before it is left in the box. 5 by default. */
  maxAttempts?: number
  /** The wait after the first failure; it doubles with each. 200 by default. */
  retryDelayMs?: number
  /** Told of each message that is left in the box, in place of the `messageFailed` event. */
  onError?: (error: MessageBoxError, messageId: string) => void
}

export interface Subscription {
  /** Resolves once the backlog has been handled and acknowledged, or the subscription is closed. */
  readonly caughtUp: Promise<void>
  /** Takes no more messages, and waits for the running handler and the acknowledgements. */
  close(): Promise<void>
}

export interface EncryptedMessage {
  /** Base64. */
  encryptedMessage: string
}

export interface Payment {
  tx: AtomicBEEF
  outputs: InternalizeOutput[]
  description: string
  labels?: string[]
  seekPermission?: boolean
}

export interface AdvertisementToken {
  host: string
  txid: string
  outputIndex: number
  lockingScript: LockingScript
  beef: number[] | Uint8Array
}
