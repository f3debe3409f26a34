import { MessageBoxError } from '../errors'
import type { Server } from '../server/server'
import { fromListed, type StoredMessage } from './stored-message'

/** A full box at the default quotas has a few hundred pages. This ends a server that never stops. */
const MAX_PAGES = 1000
const MAX_HELD_MESSAGES = 100_000
const MAX_HELD_CHARACTERS = 256 * 1024 * 1024
/** Holding a whole box may take as long as this many requests are allowed. */
const MAX_HELD_REQUESTS = 10

export interface Page {
  messages: StoredMessage[]
  /** Where the server has cursors: what to pass as `after` for the messages that follow. */
  cursor?: string
}

export interface PageQuery {
  messageBox: string
  after?: string
  /** Whether the caller keeps every page, so that their sum must be bounded. */
  held?: boolean
  /** For callers that try again by themselves. */
  once?: boolean
  signal?: AbortSignal
}

/**
 * A box at one host, oldest first. An offset skips messages when earlier ones are acknowledged meanwhile, so a
 * server without cursors is read to the end before its first message is given out.
 */
export async function* readPages(server: Server, query: PageQuery): AsyncGenerator<Page> {
  const { messageBox, once, signal } = query
  const offersCursor = (await server.info()).additions.includes('cursor')
  const budget = new Budget(server)
  const whole = new Map<string, StoredMessage>()
  let after = offersCursor ? query.after : undefined
  let offset: number | undefined
  let previousIds = new Set<string>()

  for (let pages = 1; ; pages++) {
    const { body, length } = await server.post('/listMessages', { messageBox, after, offset }, { once, signal })
    if (!Array.isArray(body.messages)) throw server.badResponse('a list of messages')
    const messages = body.messages.flatMap((row) => fromListed(row, { host: server.host, messageBox }) ?? [])
    const cursor = offersCursor && typeof body.cursor === 'string' ? body.cursor : undefined
    if (query.held || cursor === undefined) budget.spend(messages.length, length)

    const more = body.hasMore === true
    const advanced = messages.some(({ messageId }) => !previousIds.has(messageId) && !whole.has(messageId))
    if (more && (!advanced || (cursor !== undefined && cursor === after))) throw server.badResponse('the next page')

    if (cursor === undefined) for (const message of messages) whole.set(message.messageId, message)
    else yield { messages, cursor }
    if (!more) break
    if (pages >= MAX_PAGES) throw tooLarge(server, `${MAX_PAGES} pages`)

    previousIds = new Set(messages.map(({ messageId }) => messageId))
    after = cursor
    offset = cursor === undefined ? (offset ?? 0) + body.messages.length : undefined
  }
  if (whole.size > 0) yield { messages: [...whole.values()] }
}

/** Bounds what is kept in memory at once, and the time spent gathering it. */
class Budget {
  #messages = 0
  #characters = 0
  readonly #deadline: number

  constructor(private readonly server: Server) {
    this.#deadline = Date.now() + MAX_HELD_REQUESTS * server.requestMs
  }

  spend(messages: number, characters: number): void {
    if ((this.#messages += messages) > MAX_HELD_MESSAGES) throw tooLarge(this.server, `${MAX_HELD_MESSAGES} messages`)
    if ((this.#characters += characters) > MAX_HELD_CHARACTERS) throw tooLarge(this.server, '256 MiB')
    if (Date.now() > this.#deadline) throw tooLarge(this.server, `the time of ${MAX_HELD_REQUESTS} requests`)
  }
}

function tooLarge({ host }: Server, bound: string): MessageBoxError {
  const advice = 'Read it with iterateMessages or subscribe, and acknowledge as you go.'
  return new MessageBoxError('ERR_LIST_TOO_LARGE', `The box at ${host} goes on beyond ${bound}. ${advice}`, { host })
}
