import { fromUtf8, toUtf8 } from '../bytes'
import { AuthError } from '../errors'

/** The only Socket.IO event. It carries a BRC-103 message, whose payload is one of the events below. */
export const AUTH_EVENT = 'authMessage'

export interface Refusal {
  status: 'error'
  code: string
  description: string
  /** Seconds to wait, where a rate limit was the cause. */
  retryAfter?: number
}

export interface ClientEvents {
  authenticated: { identityKey: string }
  joinRoom: string
  leaveRoom: string
  sendMessage: {
    roomId: string
    message: { messageId: string; recipient: string; body: string | object; idempotent?: boolean }
  }
}

export interface ServerEvents {
  authenticationSuccess: { status: 'success' }
  authenticationFailed: { reason: string; code?: string }
  joinedRoom: { roomId: string }
  joinFailed: { roomId?: string; reason: string; code: string }
  leftRoom: { roomId: string }
  leaveFailed: { roomId?: string; reason: string; code: string }
  /** A frame that could not be read, or a send that names no room to answer in. */
  messageFailed: { reason: string; code: string }
  [ack: `sendMessageAck-${string}`]:
    { status: 'success'; messageId: string; duplicate?: true } | (Refusal & { messageId?: string })
  [push: `sendMessage-${string}`]: { sender: string; messageId: string; body: unknown }
  [notice: `messageWaiting-${string}`]: { messageId: string }
}

export interface SocketEvent {
  eventName: string
  data: unknown
}

export function roomOf(identityKey: string, messageBox: string): string {
  return `${identityKey}-${messageBox}`
}

export function encodeEvent(eventName: string, data: unknown): Uint8Array {
  return fromUtf8(JSON.stringify({ eventName, data }))
}

/** `parse` lets the receiver put its own limits on the JSON. */
export function decodeEvent(payload: Uint8Array, parse: (bytes: Uint8Array) => unknown = parseJson): SocketEvent {
  const event = parse(payload) as Partial<SocketEvent> | null
  if (typeof event?.eventName === 'string') return { eventName: event.eventName, data: event.data }
  throw new AuthError('ERR_AUTH_MALFORMED', 'The payload must be an object with an eventName.')
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(toUtf8(bytes))
  } catch (cause) {
    throw new AuthError('ERR_AUTH_MALFORMED', 'The payload is not JSON.', { cause })
  }
}
