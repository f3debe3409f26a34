import { Injectable } from '@nestjs/common'
import { z } from 'zod'
import { count, identityKey, name, oneOrMore, orRefuse } from '../common/validation'
import { Settings } from '../config/settings'
import { ALL_SENDERS } from '../storage/entities/permission.entity'
import { BLOCKED } from './fees'

const ALL_SATOSHIS = 21e14
const BAD_FEE = orRefuse('ERR_INVALID_FEE_VALUE', undefined, 'ERR_INVALID_REQUEST')

@Injectable()
export class PermissionRequests {
  readonly setRule
  readonly getRule
  readonly list
  readonly quote

  constructor({ MAX_MESSAGEBOX_BYTES, MAX_RECIPIENTS }: Settings) {
    const box = name('messageBox', MAX_MESSAGEBOX_BYTES, 'ERR_INVALID_MESSAGE_BOX', 'ERR_MISSING_PARAMETERS')
    const sender = identityKey('sender', 'ERR_INVALID_PUBLIC_KEY')
      .nullish()
      .transform((key) => key ?? ALL_SENDERS)

    this.setRule = z.object({
      messageBox: name('messageBox', MAX_MESSAGEBOX_BYTES, 'ERR_INVALID_MESSAGE_BOX', 'ERR_INVALID_REQUEST'),
      recipientFee: z.int(BAD_FEE).min(BLOCKED, BAD_FEE).max(ALL_SATOSHIS, BAD_FEE),
      sender,
    })
    this.getRule = z.object({ messageBox: box, sender })
    this.list = z.object({
      messageBox: box.optional(),
      message_box: box.optional(),
      limit: count('limit', 1, 1000, 'ERR_INVALID_LIMIT').default(100),
      offset: count('offset', 0, Number.MAX_SAFE_INTEGER, 'ERR_INVALID_OFFSET').default(0),
      createdAtOrder: z
        .string()
        .toLowerCase()
        .pipe(z.enum(['asc', 'desc']))
        .default('desc'),
    })
    this.quote = z.object({
      recipient: oneOrMore(
        identityKey('recipient', 'ERR_INVALID_PUBLIC_KEY', 'ERR_MISSING_PARAMETERS'),
        MAX_RECIPIENTS,
        orRefuse('ERR_TOO_MANY_RECIPIENTS', `A quote covers at most ${MAX_RECIPIENTS} recipients.`),
      ),
      messageBox: box,
    })
  }
}
