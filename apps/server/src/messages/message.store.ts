import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Gate } from '../common/gate'
import { Settings } from '../config/settings'
import { Database } from '../storage/database'
import { Append } from './append'
import type { Admission } from './intake'
import type { Parcel, StoredMessage } from './message'
import { quotasOf } from './quotas'
import { REMOVE } from './remove'

export interface PageQuery {
  messageBox: string
  limit: number
  offset: number
  /** Only messages with a higher sequence. */
  after: number
  messageId?: string
}

export type ListedMessage = Pick<StoredMessage, 'messageId' | 'sequence' | 'sender' | 'createdAt' | 'payment' | 'body'>

export interface Page {
  messages: ListedMessage[]
  hasMore: boolean
}

const FORGOTTEN_AT_ONCE = 1000

@Injectable()
export class MessageStore {
  private readonly appending: Append
  /** A page can be large, so only a few are in the making at a time. */
  private readonly paging = new Gate(3)

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
  ) {
    this.appending = new Append(quotasOf(settings))
  }

  /** Resolves when the parcel is on disk. Parcels are stored in the order of the calls. */
  async append(parcel: Parcel): Promise<Admission> {
    return admitted(await this.database.writes.add(this.appending, parcel))
  }

  /** What `append` would do at this moment, without doing it. */
  async preview(parcel: Parcel): Promise<Admission> {
    await this.database.grow(() => Promise.resolve(), [], this.appending.describe(parcel).growth)
    const { outcomes } = await this.database.read((sql) => this.appending.decide(sql, [parcel]))
    return admitted(outcomes[0] as Admission | ApiError)
  }

  /** Gives the ids that were there. */
  remove(recipient: string, messageIds: string[]): Promise<string[]> {
    return this.database.writes.add(REMOVE, { recipient, messageIds })
  }

  async page(recipient: string, { messageBox, limit, offset, after, messageId }: PageQuery): Promise<Page> {
    const [onlyOne, id] = messageId === undefined ? ['', []] : ['AND message_id = ?', [messageId]]
    // The sizes choose the page before any body is read. One row more than fits shows whether there is more.
    const query = `
      WITH candidates AS (
        SELECT message_id, sequence, size FROM messages
        WHERE recipient = ? AND message_box = ? AND sequence > ? ${onlyOne}
        ORDER BY sequence LIMIT ? OFFSET ?
      ), measured AS (
        SELECT message_id, ROW_NUMBER() OVER so_far AS place, SUM(size) OVER so_far AS bytes
        FROM candidates WINDOW so_far AS (ORDER BY sequence ROWS UNBOUNDED PRECEDING)
      )
      SELECT messages.message_id AS "messageId", sequence, sender, created_at AS "createdAt", payment, body,
        (SELECT COUNT(*) FROM candidates) AS candidates
      FROM measured CROSS JOIN messages
      WHERE recipient = ? AND messages.message_id = measured.message_id AND place <= ? AND (place = 1 OR bytes <= ?)`
    const parameters = [
      recipient,
      messageBox,
      after,
      ...id,
      limit + 1,
      offset,
      recipient,
      limit,
      this.settings.MAX_PAGE_BYTES,
    ]

    const messages = await this.paging.run(() =>
      this.database.read((sql) => sql.query<ListedMessage & { candidates: number }>(query, parameters)),
    )
    // Sorted here, because the database would copy every body to do it.
    messages.sort((a, b) => a.sequence - b.sequence)
    return { messages, hasMore: (messages[0]?.candidates ?? 0) > messages.length }
  }

  /** Drops some records of acknowledged sends that are too old to matter. True where there may be more. */
  async forgetAcknowledged(): Promise<boolean> {
    const forgotten = await this.database.write((transaction) =>
      transaction.query(
        `DELETE FROM acknowledged WHERE expires_at <= ? AND fingerprint IN
           (SELECT fingerprint FROM acknowledged WHERE expires_at <= ? LIMIT ?) RETURNING 1`,
        [Date.now(), Date.now(), FORGOTTEN_AT_ONCE],
      ),
    )
    return forgotten.length === FORGOTTEN_AT_ONCE
  }
}

function admitted(outcome: Admission | ApiError): Admission {
  if (outcome instanceof ApiError) throw outcome
  return outcome
}
