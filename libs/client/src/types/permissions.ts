export type PermissionStatus = 'always_allow' | 'blocked' | 'payment_required'

export interface SetMessageBoxPermissionParams {
  messageBox: string
  /** Without a sender the rule is for the whole box. */
  sender?: string
  /** −1 blocks, 0 allows, and more is a price in satoshis. */
  recipientFee: number
}

export interface GetMessageBoxPermissionParams {
  recipient: string
  messageBox: string
  sender?: string
}

export interface ListPermissionsParams {
  messageBox?: string
  limit?: number
  offset?: number
}

export interface MessageBoxPermission {
  sender: string | null
  messageBox: string
  recipientFee: number
  status: PermissionStatus
  createdAt: string
  updatedAt: string
}

export interface GetQuoteParams {
  recipient: string | string[]
  messageBox: string
}

export interface MessageBoxQuote {
  deliveryFee: number
  /** −1 where the sender is blocked. */
  recipientFee: number
  /** The server's key, to which the delivery fee is paid. */
  deliveryAgentIdentityKey: string
}

export interface RecipientQuote {
  recipient: string
  messageBox: string
  deliveryFee: number
  recipientFee: number
  status: PermissionStatus
}

export interface FeeTotals {
  deliveryFees: number
  recipientFees: number
  totalForPayableRecipients: number
}

export interface MessageBoxMultiQuote {
  quotesByRecipient: RecipientQuote[]
  totals?: FeeTotals
  blockedRecipients: string[]
  deliveryAgentIdentityKeyByHost: Record<string, string>
}
