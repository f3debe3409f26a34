import type { PermissionEntity } from '../storage/entities/permission.entity'
import { BLOCKED, statusOf, type Quote } from './fees'
import { blockedIn } from './permission.service'

export function permissionView({ sender, messageBox, recipientFee, createdAt, updatedAt }: PermissionEntity): object {
  return {
    sender: sender || null,
    messageBox,
    recipientFee,
    status: statusOf(recipientFee),
    createdAt: new Date(createdAt),
    updatedAt: new Date(updatedAt),
  }
}

/** Clients in the field read a listed permission in one spelling or the other. */
export function listedPermissionView(permission: PermissionEntity): object {
  return {
    ...permissionView(permission),
    message_box: permission.messageBox,
    recipient_fee: permission.recipientFee,
    created_at: new Date(permission.createdAt),
    updated_at: new Date(permission.updatedAt),
  }
}

export function quoteView(quote: Quote, messageBox: string): object {
  const { deliveryFee, recipients } = quote
  if (recipients.length === 1) return { quote: { deliveryFee, recipientFee: recipients[0]?.recipientFee } }

  const payable = recipients.filter(({ recipientFee }) => recipientFee !== BLOCKED)
  const recipientFees = payable.reduce((sum, { recipientFee }) => sum + recipientFee, 0)
  // Clients that encrypt send each recipient a request of its own, so the total counts a delivery fee for each.
  const deliveryFees = deliveryFee * payable.length
  return {
    quotesByRecipient: recipients.map(({ recipient, recipientFee }) => ({
      recipient,
      messageBox,
      deliveryFee,
      recipientFee,
      status: statusOf(recipientFee),
    })),
    totals: { deliveryFees, recipientFees, totalForPayableRecipients: deliveryFees + recipientFees },
    blockedRecipients: blockedIn(quote),
  }
}
