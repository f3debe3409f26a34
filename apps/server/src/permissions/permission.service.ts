import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'
import { BLOCKED, defaultFee, type Quote } from './fees'
import { PermissionStore, type PermissionKey } from './permission.store'

@Injectable()
export class PermissionService {
  constructor(
    private readonly settings: Settings,
    private readonly store: PermissionStore,
  ) {}

  async set(key: PermissionKey, recipientFee: number): Promise<void> {
    const max = this.settings.MAX_PERMISSIONS
    if (!(await this.store.save(key, recipientFee, max))) {
      throw new ApiError('ERR_PERMISSION_QUOTA_EXCEEDED', `One identity may set at most ${max} permissions.`)
    }
  }

  async quote(sender: string, recipients: string[], messageBox: string): Promise<Quote> {
    const fees = await this.store.feesFor(recipients.map((recipient) => ({ recipient, messageBox, sender })))
    return {
      deliveryFee: this.settings.MESSAGEBOX_FEES.get(messageBox) ?? 0,
      recipients: recipients.map((recipient, index) => ({
        recipient,
        recipientFee: fees[index] ?? defaultFee(messageBox),
      })),
    }
  }

  /** What a send costs. Throws where any recipient has blocked it. */
  async priceOf(sender: string, recipients: string[], messageBox: string): Promise<Quote> {
    const quote = await this.quote(sender, recipients, messageBox)
    const blockedRecipients = blockedIn(quote)
    if (blockedRecipients.length > 0) throw new ApiError('ERR_DELIVERY_BLOCKED', undefined, { blockedRecipients })
    return quote
  }
}

export function blockedIn({ recipients }: Quote): string[] {
  return recipients.filter(({ recipientFee }) => recipientFee === BLOCKED).map(({ recipient }) => recipient)
}
