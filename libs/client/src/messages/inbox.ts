import { LRUCache } from 'lru-cache'
import { checkMessageBox, checkObject, checkSignal } from '../checks'
import type { Context } from '../context'
import { hasCode, toMessageBoxError, type MessageBoxError } from '../errors'
import { mapLimited } from '../flow/collections'
import type { Directory } from '../hosts/directory'
import { parseStructure } from '../json'
import type { AttachedFees } from '../payments/attached-fees'
import type { Servers } from '../server/server'
import type { AcknowledgeMessageParams, ListMessagesParams, PeerMessage } from '../types/messages'
import { checkIds, type Acknowledgements } from './acknowledgements'
import { Copies } from './copies'
import type { Envelopes } from './envelope'
import { failUnlessSomeAnswered, type HostFailure } from './host-failures'
import { readPages, type Page, type PageQuery } from './pages'
import type { StoredMessage } from './stored-message'

/** The text that existing apps look for. */
const UNDECRYPTABLE = '[Error: Failed to decrypt or parse message]'
/** A wallet in another process answers a few calls at once sooner than one after another. */
const OPENED_AT_ONCE = 4
const REMEMBERED_HOSTS = 100_000

interface ReceiveOptions {
  acceptPayments?: boolean
  /** Leave a body that spells an object as text. */
  asText?: boolean
  /** Throw where the wallet is at fault, as the caller would acknowledge a message that is marked undecryptable. */
  blameWallet?: boolean
}

/** Reads the user's boxes, on all of the user's hosts. */
export class Inbox {
  /** By message id, where a message was read that is not at the configured host. */
  readonly #hostOf = new LRUCache<string, string>({ maxSize: REMEMBERED_HOSTS, sizeCalculation: () => 1 })

  constructor(
    private readonly context: Context,
    private readonly servers: Servers,
    private readonly directory: Directory,
    private readonly envelopes: Envelopes,
    private readonly acknowledgements: Acknowledgements,
    private readonly fees: AttachedFees,
  ) {}

  /** The one way in: every message that is listed, iterated, heard or subscribed to passes here first. */
  async receive(stored: StoredMessage, options: ReceiveOptions = {}): Promise<PeerMessage> {
    const { messageId, sender, content, payment } = stored
    if (stored.host !== this.directory.home) this.#hostOf.set(messageId, stored.host)
    if (payment) await this.fees.receive(stored, options.acceptPayments)
    let opened = await this.envelopes.open(content, sender)
    if (!opened && options.blameWallet) {
      await this.envelopes.checkWallet(sender)
      opened = await this.envelopes.open(content, sender)
    }
    const message: PeerMessage = {
      messageId,
      sender,
      body: !opened ? UNDECRYPTABLE : options.asText ? opened.text : parseStructure(opened.text),
      created_at: stored.createdAt,
      updated_at: stored.updatedAt,
      encrypted: opened?.encrypted ?? true,
    }
    if (!opened) message.undecryptable = true
    if (payment) message.payment = payment
    return message
  }

  async list(params: ListMessagesParams): Promise<PeerMessage[]> {
    const { messageBox, host, acceptPayments, signal } = checkObject(params)
    const query = { messageBox: checkMessageBox(messageBox), held: true, signal: checkSignal(signal) }
    const hosts = await this.directory.ownHosts(host)
    const failures: HostFailure[] = []
    const boxes = await Promise.all(
      hosts.map(async (from) => {
        const pages: StoredMessage[][] = []
        try {
          for await (const page of this.pages(from, query)) pages.push(page.messages)
          return pages.flat()
        } catch (error) {
          failures.push({ host: from, error: listingError(error) })
          return []
        }
      }),
    )
    failUnlessSomeAnswered(this.context.events, 'list', hosts, failures)
    return mapLimited(merge(boxes), OPENED_AT_ONCE, (stored) => this.receive(stored, { acceptPayments }))
  }

  /** One host after another, a page at a time. */
  async *iterate(params: ListMessagesParams): AsyncGenerator<PeerMessage> {
    const { messageBox, host, acceptPayments, signal } = checkObject(params)
    const query = { messageBox: checkMessageBox(messageBox), signal: checkSignal(signal) }
    const hosts = await this.directory.ownHosts(host)
    const failures: HostFailure[] = []
    const copies = new Copies()
    for (const from of hosts) {
      for await (const page of this.#pagesUntilFailure(from, query, failures)) {
        for (const stored of page.messages) {
          if (hosts.length > 1 && copies.isCopy(stored)) continue
          yield await this.receive(stored, { acceptPayments })
        }
      }
    }
    failUnlessSomeAnswered(this.context.events, 'list', hosts, failures)
  }

  /** At the named host, or else at all of the user's own and wherever these messages were read. */
  async acknowledge(params: AcknowledgeMessageParams): Promise<void> {
    const { messageIds, host, forfeitPayments } = checkObject(params)
    const ids = checkIds(messageIds)
    const readAt = host == null ? ids.flatMap((id) => this.#hostOf.get(id) ?? []) : []
    const hosts = new Set([...(await this.directory.ownHosts(host)), ...readAt])
    await this.acknowledgements.acknowledge(ids, [...hosts], forfeitPayments === true)
    if (host == null) for (const id of ids) this.#hostOf.delete(id)
  }

  async *pages(host: string, query: PageQuery): AsyncGenerator<Page> {
    const server = this.servers.at(host)
    // An acknowledgement that lands between two pages would shift the offsets.
    if (!(await server.info()).additions.includes('cursor')) await this.acknowledgements.idle(host)
    yield* readPages(server, query)
  }

  async *#pagesUntilFailure(host: string, query: PageQuery, failures: HostFailure[]): AsyncGenerator<Page> {
    try {
      yield* this.pages(host, query)
    } catch (error) {
      failures.push({ host, error: listingError(error) })
    }
  }
}

/** Throws what is no fault of the host's. */
function listingError(error: unknown): MessageBoxError {
  if (hasCode(error, 'ERR_ABORTED', 'ERR_CLIENT_CLOSED')) throw error
  return toMessageBoxError(error, 'ERR_BAD_RESPONSE', 'Listing failed')
}

/** Oldest first, keeping each host's own order whatever its clock did. One server under two names counts once. */
function merge(boxes: StoredMessage[][]): StoredMessage[] {
  if (boxes.length === 1) return boxes.flat()
  const timed = boxes.flatMap((box) => {
    let time = 0
    return box.map((stored) => ({ stored, time: (time = Math.max(time, Date.parse(stored.createdAt) || 0)) }))
  })
  const copies = new Copies()
  return timed
    .sort((a, b) => a.time - b.time)
    .map(({ stored }) => stored)
    .filter((stored) => !copies.isCopy(stored))
}
