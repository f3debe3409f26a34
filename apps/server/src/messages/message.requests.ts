import { Injectable } from '@nestjs/common'
import { z } from 'zod'
import { ApiError } from '../common/errors'
import { count, identityKey, name, oneOrMore, orRefuse, validate } from '../common/validation'
import { Settings } from '../config/settings'
import type { Parcel } from './message'

@Injectable()
export class MessageRequests {
  readonly box
  readonly message
  readonly send
  readonly sendBatch
  readonly list
  readonly acknowledge

  constructor(settings: Settings) {
    const { MAX_MESSAGEBOX_BYTES, MAX_MESSAGE_ID_BYTES, MAX_RECIPIENTS, MAX_BATCH_MESSAGES } = settings
    const { MAX_PAGE_MESSAGES, MAX_ACKNOWLEDGE_IDS } = settings
    const tooManyRecipients = orRefuse('ERR_TOO_MANY_RECIPIENTS', `A message has at most ${MAX_RECIPIENTS} recipients.`)
    const recipients = oneOrMore(
      identityKey('recipient', 'ERR_INVALID_RECIPIENT_KEY', 'ERR_RECIPIENT_REQUIRED'),
      MAX_RECIPIENTS,
      tooManyRecipients,
    )
    const badBatch = orRefuse(
      'ERR_INVALID_REQUEST',
      `messages must be an array of 1 to ${MAX_BATCH_MESSAGES} messages.`,
    )
    const idsRule = `messageIds must be an array of 1 to ${MAX_ACKNOWLEDGE_IDS} ids.`
    const badIds = orRefuse('ERR_INVALID_MESSAGE_ID', idsRule, 'ERR_MESSAGE_ID_REQUIRED')
    const offset = count('offset', 0, Number.MAX_SAFE_INTEGER, 'ERR_INVALID_OFFSET').nullish()
    const badCursor = orRefuse('ERR_INVALID_CURSOR')

    this.box = name('messageBox', MAX_MESSAGEBOX_BYTES, 'ERR_INVALID_MESSAGEBOX')
    this.message = z.compile(
      z.object(
        {
          messageBox: this.box,
          body: z
            .unknown()
            .refine(isBody, orRefuse('ERR_INVALID_MESSAGE_BODY'))
            .meta({ type: ['string', 'object', 'array'] }),
          recipient: recipients.nullish(),
          recipients: recipients.nullish(),
          messageId: oneOrMore(
            name('messageId', MAX_MESSAGE_ID_BYTES, 'ERR_INVALID_MESSAGEID'),
            MAX_RECIPIENTS,
            orRefuse('ERR_MESSAGEID_COUNT_MISMATCH'),
          ).nullish(),
          idempotent: z.boolean().nullish(),
        },
        orRefuse('ERR_MESSAGE_REQUIRED'),
      ),
    )
    this.send = z.compile(
      z.object({ message: this.message, payment: z.unknown().optional() }, orRefuse('ERR_MESSAGE_REQUIRED')),
    )
    // Each message is checked by itself later, so that a bad one does not refuse the others.
    this.sendBatch = z.object({
      messages: z.array(z.unknown(), badBatch).min(1, badBatch).max(MAX_BATCH_MESSAGES, badBatch),
    })
    this.list = z.compile(
      z.object({
        messageBox: name('messageBox', MAX_MESSAGEBOX_BYTES, 'ERR_INVALID_MESSAGEBOX', 'ERR_MESSAGEBOX_REQUIRED'),
        limit: count('limit', 1, MAX_PAGE_MESSAGES, 'ERR_INVALID_LIMIT').nullish(),
        offset,
        skip: offset,
        after: z
          .string(badCursor)
          .regex(/^\d{1,16}$/, badCursor)
          .refine((digits) => Number.isSafeInteger(Number(digits)), badCursor)
          .nullish(),
        messageId: name('messageId', MAX_MESSAGE_ID_BYTES, 'ERR_INVALID_MESSAGE_ID').nullish(),
      }),
    )
    this.acknowledge = z.compile(
      z.object({
        messageIds: z
          .array(z.unknown(), badIds)
          .min(1, orRefuse('ERR_MESSAGE_ID_REQUIRED', idsRule))
          .max(MAX_ACKNOWLEDGE_IDS, badIds)
          .pipe(z.array(name('Each id', MAX_MESSAGE_ID_BYTES, 'ERR_INVALID_MESSAGE_ID'))),
      }),
    )
  }

  parcelFrom(sender: string, message: unknown): Parcel {
    return toParcel(sender, validate(this.message, message))
  }
}

export function toParcel(sender: string, message: z.output<MessageRequests['message']>): Parcel {
  const [recipients, ids] = [message.recipients ?? message.recipient, message.messageId]
  if (!recipients?.length) throw new ApiError('ERR_RECIPIENT_REQUIRED')
  if (ids == null) throw new ApiError('ERR_MESSAGEID_REQUIRED')
  if (ids.length !== recipients.length) throw new ApiError('ERR_MESSAGEID_COUNT_MISMATCH')

  const body = JSON.stringify(message.body)
  return {
    sender,
    messageBox: message.messageBox,
    body,
    // The quotes around a string are not the sender's.
    bodyBytes: Buffer.byteLength(body) - (typeof message.body === 'string' ? 2 : 0),
    idempotent: message.idempotent ?? false,
    copies: recipients.map((recipient, index) => ({ recipient, submittedId: ids[index] as string })),
    alongside: [],
  }
}

function isBody(body: unknown): boolean {
  return typeof body === 'string' ? body !== '' : typeof body === 'object' && body !== null
}
