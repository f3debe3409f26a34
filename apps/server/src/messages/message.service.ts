import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common'
import { Chore } from '../common/chore'
import { ApiError } from '../common/errors'
import { Log } from '../common/log'
import { Settings } from '../config/settings'
import { PaymentService } from '../payments/payment.service'
import { PermissionService } from '../permissions/permission.service'
import { PushService } from '../push/push.service'
import { Fanout } from './fanout'
import type { Parcel, Receipt } from './message'
import { MessageStore } from './message.store'

interface MessageObserver {
  /** The function that it gives is called once the send is committed. */
  sending(): (stored: number) => void
  acknowledged(messages: number): void
}

@Injectable()
export class MessageService implements OnApplicationBootstrap, BeforeApplicationShutdown {
  observer?: MessageObserver
  private readonly forgetting: Chore

  constructor(
    private readonly settings: Settings,
    private readonly permissions: PermissionService,
    private readonly payments: PaymentService,
    private readonly pushes: PushService,
    private readonly store: MessageStore,
    private readonly fanout: Fanout,
    log: Log,
  ) {
    this.forgetting = new Chore('Forgetting old acknowledgements', 60_000, () => store.forgetAcknowledged(), log)
  }

  /** The one send path: HTTP, batches and sockets all come here. Free sends are stored in the order of the calls. */
  async send(parcel: Parcel, payment?: unknown): Promise<Receipt[]> {
    const committed = this.observer?.sending()
    // A body can outgrow its request, since `1e20` is stored with all its digits.
    if (parcel.bodyBytes > this.settings.MAX_REQUEST_BYTES) throw new ApiError('ERR_MESSAGE_BODY_TOO_LARGE')
    const recipients = parcel.copies.map(({ recipient }) => recipient)
    const price = await this.permissions.priceOf(parcel.sender, recipients, parcel.messageBox)
    const paidFor = await this.payments.settle(parcel, price, payment, (paid) => this.store.preview(paid))
    const { receipts, stored } = await this.store.append(this.pushes.announce(paidFor))
    for (const message of stored) this.fanout.publish(message)
    committed?.(stored.length)
    return receipts
  }

  async acknowledge(recipient: string, messageIds: string[]): Promise<string[]> {
    const removed = await this.store.remove(recipient, messageIds)
    if (removed.length === 0) throw new ApiError('ERR_INVALID_ACKNOWLEDGMENT')
    this.observer?.acknowledged(removed.length)
    return removed
  }

  onApplicationBootstrap(): void {
    this.forgetting.wake()
  }

  beforeApplicationShutdown(): Promise<void> {
    return this.forgetting.stop()
  }
}
