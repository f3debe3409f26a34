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
