import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import type { Admission } from '../messages/intake'
import type { Parcel } from '../messages/message'
import type { Quote } from '../permissions/fees'

@Injectable()
export class PaymentService {
  /** Gives the parcel as it is to be stored. `preview` tells whether it is a duplicate, and throws on a quota. */
  async settle(
    parcel: Parcel,
    price: Quote,
    payment: unknown,
    preview: (paid: Parcel) => Promise<Admission>,
  ): Promise<Parcel> {
    if ((payment as { outputs?: unknown[] } | undefined)?.outputs?.length) {
      await preview(parcel)
      throw new ApiError('ERR_INVALID_PAYMENT', 'This server takes no payments.')
    }
    if (price.deliveryFee > 0 || price.recipients.some(({ recipientFee }) => recipientFee > 0)) {
      throw new ApiError('ERR_MISSING_PAYMENT_TX')
    }
    return parcel
  }
}
