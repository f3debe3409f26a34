import { checkFunction } from './checks'
import { MessageBoxError } from './errors'
import { Logger } from './logger'

/**
 * - `idle`: no socket is wanted.
 * - `connecting`: the first attempt is under way.
 * - `connected`: authenticated, with every room joined.
 * - `reconnecting`: the link broke or the host is away; attempts go on.
 * - `polling`: the host answers over HTTP but gives no socket.
 * - `closed`: the client was closed.
 */
export type ConnectionState = 'idle' | 'connecting' | 'connected' | 'reconnecting' | 'polling' | 'closed'

export interface MessageBoxEvents {
  state: { host: string; state: ConnectionState; previous: ConnectionState; error?: MessageBoxError }
  /** A listener or subscription has had all that waited at this host: at its start, and after each break. */
  caughtUp: { host: string; messageBox: string }
  /** One host failed, and the client went on: with the other hosts, or by trying again later. */
  hostFailed: { host: string; operation: 'list' | 'acknowledge'; error: MessageBoxError }
  /** A listener threw, or a subscription gave a message up. The message is still in its box. */
  messageFailed: { host: string; messageBox: string; messageId: string; error: MessageBoxError }
  /** A look-up failed, so the last known host or our own is used; or `init()` could not advertise. */
  overlayFailed: { identityKey: string; operation: 'lookup' | 'advertise'; error: MessageBoxError }
}

export type EventName = keyof MessageBoxEvents
export type EventListener<Name extends EventName> = (event: MessageBoxEvents[Name]) => void

export class Events {
  readonly #listeners: Record<EventName, Set<EventListener<never>>> = {
    state: new Set(),
    caughtUp: new Set(),
    hostFailed: new Set(),
    messageFailed: new Set(),
    overlayFailed: new Set(),
  }

  on<Name extends EventName>(name: Name, listener: EventListener<Name>): () => void {
    checkFunction(listener, 'The listener')
    this.#of(name).add(listener)
    return () => this.off(name, listener)
  }

  off<Name extends EventName>(name: Name, listener: EventListener<Name>): void {
    this.#of(name).delete(listener)
  }

  emit<Name extends EventName>(name: Name, event: MessageBoxEvents[Name]): void {
    const listeners = [...this.#of(name)]
    // An app's own bug must not pass in silence.
    if (name === 'messageFailed' && listeners.length === 0) Logger.error('[MessageBox]', name, event)
    else Logger.log('[MessageBox]', name, event)

    for (const listener of listeners) {
      try {
        listener(event as never)
      } catch (error) {
        Logger.error(`[MessageBox] A listener for ${name} threw.`, error)
      }
    }
  }

  #of(name: EventName): Set<EventListener<never>> {
    const names = Object.keys(this.#listeners)
    if (names.includes(name)) return this.#listeners[name]
    throw new MessageBoxError('ERR_INVALID_PARAMETER', `The event must be one of ${names.join(', ')}.`)
  }
}
