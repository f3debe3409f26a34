import { hash } from 'node:crypto'
import type { Database } from '../../storage/database'
import { flatten, placeholders, type Sql } from '../../storage/driver'
import type { Progress } from '../progress'

export type Row = Record<string, string | number | null>

/** The rows of one table of the source, never all in memory. */
export interface Rows<Kind = Row> {
  total: number
  rows: AsyncIterable<Kind>
}

/** Thrown for a row that this server could never serve. Its text holds no body or token. */
export class Unusable extends Error {}

/** How the rows of one kind come over. */
export interface Copier<Source, Item> {
  name: string
  /** Throws `Unusable`. */
  convert(row: Source): Item
  /** Equal on every run for a row that must come over only once. */
  identify(item: Item): unknown[]
  bytes?(item: Item): number
  lock?(item: Item): string
  /** Gives how many of the items it stored. */
  write(transaction: Sql, items: Item[]): Promise<number>
}

export interface Tally {
  imported: number
  /** Brought by an earlier run, or outdone by something newer here. */
  alreadyHere: number
  unusable: number
}

export const BATCH = { rows: 500, bytes: 4 * 2 ** 20 }
const MAX_NOTES = 50

/** Copies tables in batches. Each batch is one commit with the record of its rows, so a run can be cut off anywhere. */
export class Batches {
  readonly tallies: Record<string, Tally> = {}
  readonly notes = new Set<string>()

  constructor(
    private readonly database: Database,
    private readonly progress: Progress,
  ) {}

  note(text: string): void {
    this.notes.add(this.notes.size < MAX_NOTES ? text : 'There are more notes than are shown.')
  }

  async copy<Source, Item>({ total, rows }: Rows<Source>, copier: Copier<Source, Item>): Promise<void> {
    const tally = (this.tallies[copier.name] ??= { imported: 0, alreadyHere: 0, unusable: 0 })
    let [items, bytes, done]: [Item[], number, number] = [[], 0, 0]
    const flush = async (): Promise<void> => {
      const stored = items.length === 0 ? 0 : await this.commit(copier, items)
      tally.imported += stored
      tally.alreadyHere += items.length - stored
      items = []
      bytes = 0
      this.progress(`Importing ${copier.name}`, done, total)
    }

    for await (const row of rows) {
      done++
      try {
        const item = copier.convert(row)
        items.push(item)
        bytes += copier.bytes?.(item) ?? 0
      } catch (error) {
        if (!(error instanceof Unusable)) throw error
        tally.unusable++
        this.note(`Left behind: ${error.message}`)
      }
      if (items.length >= BATCH.rows || bytes >= BATCH.bytes) await flush()
    }
    await flush()
  }

  private commit<Item>(copier: Copier<never, Item>, items: Item[]): Promise<number> {
    const digests = items.map((item) => [digestOf([copier.name, ...copier.identify(item)])])
    const locks = items.flatMap((item) => copier.lock?.(item) ?? [])
    return this.database.write(async (transaction) => {
      const recorded = await transaction.query<{ digest: string }>(
        `INSERT INTO imported_rows (digest) VALUES ${placeholders(digests)} ON CONFLICT DO NOTHING RETURNING digest`,
        flatten(digests),
      )
      const unseen = new Set(recorded.map(({ digest }) => digest))
      const fresh = items.filter((_, index) => unseen.delete(digests[index]?.[0] as string))
      return fresh.length === 0 ? 0 : copier.write(transaction, fresh)
    }, locks)
  }
}

/** It is stored, so it must never change. */
export function digestOf(parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64').slice(0, 24)
}

/** Gives how many rows were inserted or changed. All rows have the columns of the first. */
export async function insertRows(
  transaction: Sql,
  table: string,
  rows: Row[],
  onConflict = 'DO NOTHING',
): Promise<number> {
  if (rows[0] === undefined) return 0
  const values = rows.map((row) => Object.values(row))
  const inserted = await transaction.query(
    `INSERT INTO ${table} AS held (${Object.keys(rows[0]).join(', ')}) VALUES ${placeholders(values)}
     ON CONFLICT ${onConflict} RETURNING 1`,
    flatten(values),
  )
  return inserted.length
}
