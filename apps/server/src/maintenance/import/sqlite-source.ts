import type { SqliteFile } from '../../storage/sqlite/sqlite-file'
import { BATCH, type Row, type Rows } from './batches'
import { MESSAGE_COLUMNS, MESSAGES_WITH_BOXES, NO_ROWS, type OldServer } from './old-server'

/** The file of bsv-blockchain/go-messagebox-server. Each query is short, since a reader holds up that server's writes. */
export function goServer(file: SqliteFile): OldServer {
  return {
    messages: () => readMessages(file, `${MESSAGE_COLUMNS}, CAST(m.body AS TEXT) AS body`, MESSAGES_WITH_BOXES),
    table: async (name) => ((await file.tables()).includes(name) ? readTable(file, name, ['id']) : NO_ROWS),
  }
}

/** In the order that they were stored. `from` calls the messages `m`. */
export async function readMessages(file: SqliteFile, columns: string, from: string): Promise<Rows> {
  async function* rows(): AsyncGenerator<Row> {
    for (let after = 0; ;) {
      // The sizes choose a page before any body is read.
      const sizes = await file.query<{ id: number; size: number }>(
        'SELECT rowid AS id, octet_length(body) AS size FROM messages WHERE rowid > ? ORDER BY rowid LIMIT ?',
        [after, BATCH.rows],
      )
      let bytes = 0
      const last = sizes.find(({ size }) => (bytes += size) >= BATCH.bytes) ?? sizes.at(-1)
      if (last === undefined) return
      const page = `SELECT ${columns} FROM ${from} WHERE m.rowid > ? AND m.rowid <= ? ORDER BY m.rowid`
      yield* await file.query<Row>(page, [after, last.id])
      after = last.id
    }
  }
  return { total: await file.count('messages'), rows: rows() }
}

/** In the order of `key`, `pageRows` at a time. */
export async function readTable(file: SqliteFile, table: string, key: string[], pageRows = BATCH.rows): Promise<Rows> {
  async function* rows(): AsyncGenerator<Row> {
    for (let last: Row | undefined; ;) {
      const after = key.flatMap((column) => last?.[column] ?? [])
      const beyond = last ? `WHERE (${key.join()}) > (${key.map(() => '?').join()})` : ''
      const page = await file.query<Row>(
        `SELECT * FROM ${table} ${beyond} ORDER BY ${key.join()} LIMIT ${pageRows}`,
        after,
      )
      yield* page
      if (page.length < pageRows) return
      last = page.at(-1)
    }
  }
  return { total: await file.count(table), rows: rows() }
}
