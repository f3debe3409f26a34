/** A recipient's fee is this, 0, or a price in satoshis. */
export const BLOCKED = -1

export type PermissionStatus = 'blocked' | 'always_allow' | 'payment_required'

export interface Quote {
  /** Due to the server, once a request. */
  deliveryFee: number
  recipients: { recipient: string; recipientFee: number }[]
}

export function statusOf(recipientFee: number): PermissionStatus {
  if (recipientFee === BLOCKED) return 'blocked'
  return recipientFee === 0 ? 'always_allow' : 'payment_required'
}

/** A box without a rule is free, except the one that rings people's phones. */
export function defaultFee(messageBox: string): number {
  return messageBox === 'notifications' ? 10 : 0
}
