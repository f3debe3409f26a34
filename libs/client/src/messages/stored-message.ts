import { isObject, parseStructure, textOr } from '../json'
import type { Payment } from '../types/messages'

const MAX_ID_LENGTH = 1024
const MAX_FIELD_LENGTH = 130

/** A message as a host holds it: not yet decrypted, and with nothing in it checked. */
export interface StoredMessage {
  host: string
  messageBox: string
  messageId: string
  sender: string
  /** The body as it was sent. */
  content: unknown
  payment?: Payment
  createdAt: string
  updatedAt: string
}

type Place = Pick<StoredMessage, 'host' | 'messageBox'>

/** A row of `/listMessages`, whose body wraps the message and its payment. Undefined where it is no message. */
export function fromListed(row: unknown, place: Place): StoredMessage | undefined {
  const message = fromPushed(row, place, '')
  if (!message) return undefined
  const wrapper = typeof message.content === 'string' ? parseStructure(message.content) : message.content
  // Some servers store what came over a socket bare, and such a body may have a `message` of its own.
  if (!isObject(wrapper) || !('message' in wrapper) || Object.keys(wrapper).some(isNotWrapping)) return message
  message.content = wrapper.message
  if (isPayment(wrapper.payment)) message.payment = wrapper.payment
  return message
}

/** A push, which has the body as it was sent, and no times. */
export function fromPushed(row: unknown, place: Place, now = new Date().toISOString()): StoredMessage | undefined {
  if (!isObject(row) || typeof row.sender !== 'string' || row.sender.length > MAX_FIELD_LENGTH) return undefined
  const messageId = typeof row.messageId === 'number' ? String(row.messageId) : row.messageId
  if (typeof messageId !== 'string' || messageId === '' || messageId.length > MAX_ID_LENGTH) return undefined
  const createdAt = textOr(row.created_at ?? row.createdAt, now).slice(0, MAX_FIELD_LENGTH)
  const updatedAt = textOr(row.updated_at ?? row.updatedAt, createdAt)
  return { ...place, messageId, sender: row.sender, content: row.body, createdAt, updatedAt }
}

function isNotWrapping(field: string): boolean {
  return field !== 'message' && field !== 'payment'
}

/** A payment without outputs is no payment. */
function isPayment(payment: unknown): payment is Payment {
  return isObject(payment) && payment.tx != null && Array.isArray(payment.outputs) && payment.outputs.length > 0
}
