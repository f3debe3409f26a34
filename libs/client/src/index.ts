export { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'

export { MessageBoxError, type ClientErrorCode } from './errors'
export type { ConnectionState, MessageBoxEvents } from './events'
export { Logger } from './logger'
export { MessageBoxClient } from './message-box-client'
export type { MessageBoxClientOptions, NetworkPreset, RetryOptions, Timing } from './options'
export { RemittanceAdapter, type CommsLayer, type RemittancePeerMessage } from './remittance-adapter'

export type {
  DeviceRegistrationParams,
  DeviceRegistrationResponse,
  ListDevicesResponse,
  RegisteredDevice,
} from './types/devices'
export type {
  AcknowledgeMessageParams,
  AdvertisementToken,
  EncryptedMessage,
  ListenParams,
  ListMessagesParams,
  MessageHandler,
  Payment,
  PeerMessage,
  SendListParams,
  SendListResult,
  SendMessageParams,
  SendMessageResponse,
  SubscribeOptions,
  Subscription,
} from './types/messages'
export type {
  GetMessageBoxPermissionParams,
  GetQuoteParams,
  ListPermissionsParams,
  MessageBoxMultiQuote,
  MessageBoxPermission,
  MessageBoxQuote,
  SetMessageBoxPermissionParams,
} from './types/permissions'

export { DEFAULT_MAXIMUM_PAYMENT, type FeeOptions } from './payments/fees'
export { MemoryJournal, type Delivery, type JournalEntry, type PaymentJournal } from './payments/journal'
export type { AcceptedPayment, IncomingPayment, RejectedPayment } from './payments/payee'
export type { PaymentParams, SentPayment } from './payments/payer'
export { PaymentError, type PaymentErrorCode } from './payments/payment-error'
export type { PaymentToken } from './payments/payment-token'
export { PeerPayClient, STANDARD_PAYMENT_MESSAGEBOX, type PeerPayClientConfig } from './payments/peer-pay-client'
export {
  DEFAULT_PAYMENT_REQUEST_MAX_AMOUNT,
  DEFAULT_PAYMENT_REQUEST_MIN_AMOUNT,
  PAYMENT_REQUEST_RESPONSES_MESSAGEBOX,
  PAYMENT_REQUESTS_MESSAGEBOX,
  type IncomingPaymentRequest,
  type IncomingPaymentRequestResponse,
  type PaymentRequestCancellation,
  type PaymentRequestLimits,
  type PaymentRequestMessage,
  type PaymentRequestNew,
  type PaymentRequestResponse,
} from './payments/request-messages'
export type { PendingPayment, ResendOptions, ResendResult } from './payments/transfers'
export { TOKEN_MESSAGEBOX } from './tokens/token-inbox'
export type {
  AcceptedToken,
  IncomingToken,
  RedeemTokenOptions,
  SendTokenOptions,
  SentToken,
  TokenDetail,
  TokenOptions,
  TokenResult,
  TokenTransfer,
  TransactionResult,
} from './tokens/token-types'
