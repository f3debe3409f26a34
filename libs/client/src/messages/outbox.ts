import { checkHost, checkMessageBox, checkRecipient, checkText } from '../checks'
import { obtain } from '../flow/collections'
import type { Directory } from '../hosts/directory'
import type { Server, Servers } from '../server/server'
import type { SealedMessage, SendMessageParams, SendMessageResponse } from '../types/messages'
import { bodyText, type Envelopes } from './envelope'
import { newMessageId } from './message-id'
import { SendQueue, type SocketSource } from './send-queue'

export interface SendOptions {
  /** Try the socket first, where the recipient's host is one of our own. */
  live?: boolean
}

/** Seals messages and sends them. Those to one recipient are stored in the order of the calls. */
export class Outbox {
  readonly #queues = new WeakMap<Server, SendQueue>()
  /** For each recipient, the last message that has yet to take its place in a queue. */
  readonly #lastInLine = new Map<string, Promise<unknown>>()

  constructor(
    private readonly servers: Servers,
    private readonly directory: Directory,
    private readonly envelopes: Envelopes,
    private readonly sockets: SocketSource,
  ) {}

  /** Checks a message and fixes its host, its id and its encrypted body. Nothing is sent. */
  async seal(params: SendMessageParams, overrideHost?: string): Promise<SealedMessage> {
    const recipient = checkRecipient(params.recipient)
    const messageBox = checkMessageBox(params.messageBox)
    const text = bodyText(params.body)
    const messageId = checkText(params.messageId ?? newMessageId(), 'messageId', 'ERR_INVALID_MESSAGEID')
    const [host, body] = await Promise.all([
      this.directory.hostOf(recipient, overrideHost),
      params.skipEncryption === true ? text : this.envelopes.seal(text, recipient),
    ])
    return { host, recipient, messageBox, messageId, body, idempotent: params.idempotent }
  }

  async send(params: SendMessageParams, overrideHost?: string, options?: SendOptions): Promise<SendMessageResponse> {
    return this.#sendWhenSealed(checkRecipient(params.recipient), this.seal(params, overrideHost), options)
  }

  /** Sends a message unchanged, with retries. It may have been sealed by an earlier run of the program. */
  async sendSealed(message: SealedMessage, options?: SendOptions): Promise<SendMessageResponse> {
    return this.#sendWhenSealed(
      message.recipient,
      Promise.resolve({ ...message, host: checkHost(message.host) }),
      options,
    )
  }

  /** Holds a place in the recipient's line, as wallets and look-ups finish in any order. */
  async #sendWhenSealed(
    recipient: string,
    sealing: Promise<SealedMessage>,
    { live = false }: SendOptions = {},
  ): Promise<SendMessageResponse> {
    const turn = Promise.allSettled([this.#lastInLine.get(recipient), sealing])
    const queued = turn.then(([, sealed]) => {
      if (this.#lastInLine.get(recipient) === queued) this.#lastInLine.delete(recipient)
      if (sealed.status === 'rejected') throw sealed.reason
      // Wrapped, so that the next in line waits for this one's place and not for its answer.
      return { answer: this.#queueAt(sealed.value.host).add(sealed.value, live) }
    })
    this.#lastInLine.set(recipient, queued)
    return (await queued).answer
  }

  #queueAt(host: string): SendQueue {
    const server = this.servers.at(host)
    return obtain(this.#queues, server, () => new SendQueue(server, this.sockets))
  }
}
