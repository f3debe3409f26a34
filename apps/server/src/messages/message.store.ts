import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Gate } from '../common/gate'
import { Settings } from '../config/settings'
import { Database } from '../storage/database'
import { Append } from './append'
import type { Admission } from './intake'
import type { Parcel } from './message'
import { readPage, type Page, type PageQuery } from './page'
import { quotasOf } from './quotas'
import { REMEMBERED_MS, REMOVE } from './remove'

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
    const outcomes = await this.database.read((sql) => this.appending.decide(sql, [parcel]))
    return admitted(outcomes[0] as Admission | ApiError)
  }

  /** Gives the ids that were there. */
  remove(recipient: string, messageIds: string[]): Promise<string[]> {
    return this.database.writes.add(REMOVE, { recipient, messageIds })
  }

  page(recipient: string, query: PageQuery): Promise<Page> {
    return this.paging.run(() =>
      this.database.read((sql) => readPage(sql, recipient, query, this.settings.MAX_PAGE_BYTES)),
    )
  }

  /** Drops some records of acknowledged sends that are too old to matter. True where there may be more. */
  async forgetAcknowledged(): Promise<boolean> {
    const cutoff = Date.now() - REMEMBERED_MS
    const forgotten = await this.database.write((transaction) =>
      transaction.query(
        `DELETE FROM acknowledged WHERE acknowledged_at <= ? AND fingerprint IN
           (SELECT fingerprint FROM acknowledged WHERE acknowledged_at <= ? LIMIT ?) RETURNING 1`,
        [cutoff, cutoff, FORGOTTEN_AT_ONCE],
      ),
    )
    return forgotten.length === FORGOTTEN_AT_ONCE
  }
}

function admitted(outcome: Admission | ApiError): Admission {
  if (outcome instanceof ApiError) throw outcome
  return outcome
}
