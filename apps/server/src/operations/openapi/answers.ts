import { z } from 'zod'
import { ERRORS, type ErrorCode } from '../../common/errors'

const success = (fields: z.ZodRawShape = {}): z.ZodObject => z.object({ status: z.literal('success'), ...fields })
const key = z
  .string()
  .regex(/^0[23][0-9a-f]{64}$/)
  .describe('An identity key.')
const time = z.iso.datetime().meta({ pattern: undefined })
const satoshis = z.int().min(0)
const fee = z.int().min(-1).describe('Satoshis. -1 blocks, and 0 allows.')
const standing = z.enum(['blocked', 'always_allow', 'payment_required'])
const receipt = { recipient: key, messageId: z.string(), duplicate: z.literal(true).optional() }
const times = { createdAt: time, updatedAt: time }
const timesInBothSpellings = { ...times, created_at: time, updated_at: time }
const permission = { sender: key.nullable(), messageBox: z.string(), recipientFee: fee, status: standing, ...times }

export const REFUSAL = z.object({
  status: z.literal('error'),
  code: z.enum(Object.keys(ERRORS) as ErrorCode[]),
  description: z.string(),
  requestId: z.string().optional().describe("Names the request in the server's log."),
  retryAfter: z.number().optional().describe('Seconds, as in the `Retry-After` header.'),
  blockedRecipients: z.array(key).optional(),
})

/** What the routes answer. No answer is checked at run time; a test holds these to the real ones. */
export const ANSWERS = {
  handshake: z.looseObject({
    version: z.string(),
    messageType: z.literal('initialResponse'),
    identityKey: key,
    initialNonce: z.string(),
    yourNonce: z.string(),
    signature: z.array(z.int().min(0).max(255)),
  }),
  send: success({ message: z.string(), results: z.array(z.object(receipt)) }),
  sendBatch: success({ results: z.array(z.union([success(receipt), REFUSAL.extend({ httpStatus: z.int() })])) }),
  list: success({
    messages: z.array(
      z.object({
        messageId: z.string(),
        sender: key,
        body: z.string().describe('The JSON text of `{message, payment?}`.'),
        ...timesInBothSpellings,
      }),
    ),
    limit: z.int(),
    offset: z.int(),
    nextOffset: z.int(),
    hasMore: z.boolean(),
    cursor: z.string().describe('To be passed as `after`.'),
  }),
  acknowledge: success({ acknowledgedIds: z.array(z.string()) }),
  setRule: success({ description: z.string() }),
  getRule: success({ permission: z.object(permission).nullable() }),
  listRules: success({
    permissions: z.array(
      z.object({ ...permission, ...timesInBothSpellings, message_box: z.string(), recipient_fee: fee }),
    ),
    totalCount: z.int(),
  }),
  quote: z.union([
    success({ quote: z.object({ deliveryFee: satoshis, recipientFee: fee }) }),
    success({
      quotesByRecipient: z.array(
        z.object({
          recipient: key,
          messageBox: z.string(),
          deliveryFee: satoshis,
          recipientFee: fee,
          status: standing,
        }),
      ),
      totals: z.object({ deliveryFees: satoshis, recipientFees: satoshis, totalForPayableRecipients: satoshis }),
      blockedRecipients: z.array(key),
    }),
  ]),
  registerDevice: success({ message: z.string(), deviceId: z.int().min(1) }),
  unregisterDevice: success({ message: z.string() }),
  devices: success({
    devices: z.array(
      z.object({
        id: z.int(),
        deviceId: z.string().nullable(),
        platform: z.string().nullable(),
        fcmToken: z.string().describe('Only its last 10 characters.'),
        active: z.boolean(),
        ...times,
        lastUsed: time,
      }),
    ),
  }),
  info: success({
    identityKey: key,
    version: z.string(),
    network: z.string(),
    websockets: z.boolean(),
    additions: z.array(z.string()),
    retentionDays: z.int().nullable(),
    deliveryFees: z.record(z.string(), satoshis),
    limits: z.record(z.string(), z.number()),
  }),
  health: z.object({ status: z.literal('ok') }),
  ready: z.object({ status: z.literal('ready') }),
  document: z.looseObject({ openapi: z.string() }),
}
