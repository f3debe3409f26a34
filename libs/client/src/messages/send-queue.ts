import { fromUtf8 } from 'bsv-messagebox/auth'
import { hasCode, isSilence, MessageBoxError } from '../errors'
import { chunksOf, groupBy, mapLimited, packsOf, runsOf } from '../flow/collections'
import { WorkQueue, type Job } from '../flow/work-queue'
import { isObject } from '../json'
import { toRefusal } from '../server/refusal'
import type { Server } from '../server/server'
import type { ServerInfo } from '../server/server-info'
import type { SealedMessage, SendMessageResponse } from '../types/messages'

/** A batch this large has long since paid for its signature, and a larger one only costs more to repeat. */
const MAX_BATCH_BYTES = 1024 * 1024
/** Room for what surrounds a message in a request or a frame. */
const WRAPPING_BYTES = 512
const RECIPIENTS_AT_ONCE = 8

export type WireMessage = Omit<SealedMessage, 'host' | 'payment'>

export interface LiveSender {
  /** The server's answer, or undefined where the socket refused the message or gave none. Never fails. */
  send(message: WireMessage): Promise<{ duplicate?: unknown } | undefined>
}

export interface SocketSource {
  /** Undefined where the host has no working socket, or is not one of our own. Never fails. */
  socketTo(host: string): Promise<LiveSender | undefined>
}

type Send = Job<{ message: SealedMessage; live: boolean }, SendMessageResponse>

/** The sends to one host, in order: over the socket, in batches or one by one, as they and the host allow. */
export class SendQueue {
  readonly #queue = new WorkQueue((sends: Send[]) => this.#work(sends))

  constructor(
    private readonly server: Server,
    private readonly sockets: SocketSource,
  ) {}

  add(message: SealedMessage, live: boolean): Promise<SendMessageResponse> {
    return this.#queue.add({ message, live })
  }

  async #work(sends: Send[]): Promise<void> {
    const info = await this.server.info()
    const suitsSocket = (send: Send): boolean =>
      send.item.live && !send.item.message.payment && sizeOf(send) <= info.socketMessageBytes
    const ways = sends.map((send) => ({ send, socket: suitsSocket(send) }))

    for (const run of runsOf(ways, ([first], next) => first?.socket === next.socket)) {
      const sendsOfRun = run.map(({ send }) => send)
      if (run[0]?.socket) await this.#overSocket(sendsOfRun, info)
      else await this.#overHttp(sendsOfRun, info)
    }
  }

  async #overSocket(sends: Send[], info: ServerInfo): Promise<void> {
    for (const window of packsOf(sends, info.batchMessages, MAX_BATCH_BYTES, sizeOf)) {
      const socket = await this.sockets.socketTo(this.server.host)
      const answers = await Promise.all(window.map(async (send) => socket?.send(onWire(send, info))))
      const unsent = window.filter((send, index) => {
        if (answers[index]) succeed(send, answers[index])
        return !answers[index]
      })
      await this.#overHttp(unsent, info)
    }
  }

  async #overHttp(sends: Send[], info: ServerInfo): Promise<void> {
    if (!info.additions.includes('sendMessages')) return this.#inLanes(sends, info)
    const weigh = (send: Send): number => (send.item.message.payment ? Infinity : sizeOf(send))
    for (const batch of packsOf(sends, info.batchMessages, Math.min(MAX_BATCH_BYTES, info.requestBytes), weigh)) {
      await this.#halvingIfRefused(batch, info)
    }
  }

  /** A refusal of the whole may be for its size, or for one message in it. */
  async #halvingIfRefused(batch: Send[], info: ServerInfo): Promise<void> {
    const unsent = batch.length > 1 ? await this.#asBatch(batch, info) : batch
    for (const half of chunksOf(unsent, Math.ceil(unsent.length / 2))) {
      if (half.length > 1) await this.#halvingIfRefused(half, info)
      else for (const send of half) await this.#alone(send, info)
    }
  }

  /** Order matters only within one recipient's messages. */
  async #inLanes(sends: Send[], info: ServerInfo): Promise<void> {
    const lanes = [...groupBy(sends, ({ item }) => item.message.recipient).values()]
    let silence: unknown
    await mapLimited(lanes, RECIPIENTS_AT_ONCE, async (lane) => {
      for (const send of lane) {
        if (silence === undefined) await this.#alone(send, info).catch((error: unknown) => (silence = error))
        if (silence !== undefined) send.reject(silence)
      }
    })
  }

  /** Returns those that are unsent because the request as a whole was refused. */
  async #asBatch(batch: Send[], info: ServerInfo): Promise<Send[]> {
    let unsent = batch
    let timesLimited = 0
    try {
      await this.server.retrying({ insist: true }, async () => {
        const messages = unsent.map((send) => onWire(send, info))
        const answer = await this.server.post('/sendMessages', { messages }, { once: true }).catch((error: unknown) => {
          // Limited again after waiting: the batch may cost more than the server ever allows at once.
          if (!hasCode(error, 'ERR_RATE_LIMITED') || ++timesLimited < 2) throw error
        })
        if (!answer) return
        const { results } = answer.body
        if (!Array.isArray(results) || results.length !== unsent.length || !results.every(isObject)) {
          throw this.server.badResponse('a result for each message')
        }
        let passingFault: MessageBoxError | undefined
        unsent = unsent.filter((send, index) => {
          const result = results[index] ?? {}
          if (result.status === 'success') return succeed(send, result)
          const refusal = toRefusal(this.server.host, Number(result.httpStatus) || 400, result)
          if (!refusal.retryable) return send.reject(refusal)
          return (passingFault = refusal)
        })
        if (passingFault) throw passingFault
      })
      return unsent
    } catch (error) {
      if (error instanceof MessageBoxError && error.status !== undefined && !error.retryable) return unsent
      throw error
    }
  }

  /** Throws only where the host is silent, so that the sends behind this one need not each wait to find that out. */
  async #alone(send: Send, info: ServerInfo): Promise<void> {
    const request = { message: onWire(send, info), payment: send.item.message.payment }
    let repeated = false
    try {
      const { body } = await this.server.retrying({ insist: true }, (attempt) => {
        repeated = attempt > 1
        return this.server.post('/sendMessage', request, { once: true, maxBytes: info.requestBytes })
      })
      const [result] = Array.isArray(body.results) ? (body.results as unknown[]) : []
      succeed(send, isObject(result) ? result : {})
    } catch (error) {
      // Some servers refuse an id that they hold, which after a lost answer is our own first attempt.
      if (repeated && hasCode(error, 'ERR_DUPLICATE_MESSAGE')) return succeed(send, { duplicate: true })
      if (isSilence(error)) throw error
      send.reject(error)
    }
  }
}

function onWire({ item }: Send, info: ServerInfo): WireMessage {
  const { recipient, messageBox, messageId, body, idempotent = true } = item.message
  const message: WireMessage = { recipient, messageBox, messageId, body }
  if (idempotent && info.additions.includes('idempotent')) message.idempotent = true
  return message
}

function sizeOf({ item: { message } }: Send): number {
  return fromUtf8(JSON.stringify([message.body, message.messageBox, message.messageId])).length + WRAPPING_BYTES
}

function succeed(send: Send, { duplicate }: { duplicate?: unknown }): void {
  const { recipient, messageId } = send.item.message
  const message = 'Your message has been sent to 1 recipient(s).'
  const response: SendMessageResponse = { status: 'success', messageId, message, results: [{ recipient, messageId }] }
  if (duplicate === true) response.duplicate = true
  send.resolve(response)
}
