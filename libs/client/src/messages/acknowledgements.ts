import { checkList, checkText } from '../checks'
import type { Context } from '../context'
import { hasCode, isSilence, MessageBoxError, toMessageBoxError } from '../errors'
import { chunksOf, obtain, packsOf } from '../flow/collections'
import { WorkQueue, type Job } from '../flow/work-queue'
import type { AttachedFees } from '../payments/attached-fees'
import type { Server, Servers } from '../server/server'
import { jointError, type HostFailure } from './host-failures'

const NONE_FOUND = 'ERR_INVALID_ACKNOWLEDGMENT'

/** Resolves to whether the host had any of the messages. */
type Call = Job<string[], boolean>
type Observer = (messageIds: string[]) => void

/** Deletes messages. Calls that wait at the same moment share a request, and each still gets its own result. */
export class Acknowledgements {
  readonly #queues = new WeakMap<Server, WorkQueue<string[], boolean>>()
  readonly #observers = new Set<{ host: string; observer: Observer }>()

  constructor(
    private readonly context: Context,
    private readonly servers: Servers,
    private readonly fees: AttachedFees,
  ) {}

  /** The one way out of a box. Succeeds where any of the hosts had any of the messages. */
  async acknowledge(ids: string[], hosts: string[], forfeitPayments = false): Promise<void> {
    if (forfeitPayments) this.fees.forfeit(ids)
    await this.fees.guard(ids, (free) => this.#atAll(free, hosts))
  }

  async #atAll(ids: string[], hosts: string[]): Promise<void> {
    const failures: HostFailure[] = []
    const found = await Promise.all(
      hosts.map((host) =>
        this.#at(host, ids).catch((error: unknown) => {
          failures.push({ host, error: toMessageBoxError(error, 'ERR_BAD_RESPONSE', 'Acknowledging failed') })
        }),
      ),
    )
    if (!found.includes(true)) {
      if (failures.length > 0) throw jointError(failures)
      throw new MessageBoxError(NONE_FOUND, 'None of these messages is waiting.', { status: 400 })
    }
    for (const failure of failures) this.context.events.emit('hostFailed', { ...failure, operation: 'acknowledge' })
  }

  /** Tells of messages that have left a host. Returns a function that stops it. */
  observe(host: string, observer: Observer): () => void {
    const entry = { host, observer }
    this.#observers.add(entry)
    return () => this.#observers.delete(entry)
  }

  async idle(host: string): Promise<void> {
    await this.#queues.get(this.servers.at(host))?.idle()
  }

  async #at(host: string, ids: string[]): Promise<boolean> {
    const server = this.servers.at(host)
    const found = await obtain(this.#queues, server, () => new WorkQueue((calls) => work(server, calls))).add(ids)
    if (found) for (const entry of this.#observers) if (entry.host === host) entry.observer(ids)
    return found
  }
}

/** Early versions of the protocol had numbers for ids. */
export function checkIds(messageIds: unknown[]): string[] {
  return checkList(messageIds, 'messageIds', 'ERR_MESSAGE_ID_REQUIRED').map((id) =>
    checkText(typeof id === 'number' ? String(id) : id, 'Each message id', 'ERR_INVALID_MESSAGE_ID'),
  )
}

async function work(server: Server, calls: Call[]): Promise<void> {
  const { additions, acknowledgeIds } = await server.info()
  // Without `acknowledgedIds` a shared answer would not say whose messages were found.
  const callsPerRequest = additions.includes('acknowledgedIds') ? Infinity : 1
  for (const pack of packsOf(calls, callsPerRequest, acknowledgeIds, ({ item }) => item.length)) {
    if (pack.length > 1 && (await sendMerged(server, pack))) continue
    for (const call of pack) await sendAlone(server, call, acknowledgeIds)
  }
}

/** False where the request was refused, which may be the fault of a single call. */
async function sendMerged(server: Server, calls: Call[]): Promise<boolean> {
  try {
    const deleted = await remove(server, [...new Set(calls.flatMap(({ item }) => item))])
    for (const call of calls) call.resolve(call.item.filter((id) => deleted.delete(id)).length > 0)
    return true
  } catch (error) {
    if (error instanceof MessageBoxError && error.status !== undefined && !error.retryable) return false
    throw error
  }
}

async function sendAlone(server: Server, call: Call, idsPerRequest: number): Promise<void> {
  try {
    let found = false
    for (const ids of chunksOf(call.item, idsPerRequest)) found = (await remove(server, ids)).size > 0 || found
    call.resolve(found)
  } catch (error) {
    if (isSilence(error)) throw error
    call.reject(error)
  }
}

/** The ids that are gone by our doing. After a lost answer that may be any of them, so all count. */
function remove(server: Server, messageIds: string[]): Promise<Set<unknown>> {
  let answerLost = false
  return server.retrying({}, async () => {
    try {
      const { acknowledgedIds } = (await server.post('/acknowledgeMessage', { messageIds }, { once: true })).body
      return new Set<unknown>(Array.isArray(acknowledgedIds) && !answerLost ? acknowledgedIds : messageIds)
    } catch (error) {
      if (hasCode(error, NONE_FOUND)) return new Set(answerLost ? messageIds : [])
      answerLost ||= !hasCode(error, 'ERR_RATE_LIMITED', 'ERR_SERVER_BUSY')
      throw error
    }
  })
}
