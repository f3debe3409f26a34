import { createConnection, type Connection, type ConnectionOptions, type RowDataPacket } from 'mysql2'
import { SetupError } from '../../common/errors'
import { parseJsonText } from '../../config/json-text'
import type { Row, Rows } from './batches'
import { MESSAGE_COLUMNS, MESSAGES_WITH_BOXES, NO_ROWS, type OldServer } from './old-server'

const SESSION = [
  // A TIMESTAMP is then given in UTC, wherever the database is.
  `SET time_zone = '+00:00'`,
  // The stream rests while a batch is written.
  'SET net_write_timeout = 600',
  'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY',
]
const KNEX_FIELDS = ['host', 'port', 'user', 'password', 'database', 'socketPath', 'ssl']

/** Opens the MySQL database of ts-stack's server for the length of `work`. `source` is a URL, or Knex's JSON. */
export async function readMysql<T>(source: string, work: (server: OldServer) => Promise<T>): Promise<T> {
  const options = { ...optionsOf(source), charset: 'utf8mb4', dateStrings: true, connectTimeout: 10_000 }
  const connection = createConnection(options)
  // A query that is under way gets the error too, and a later one finds the connection closed.
  connection.on('error', () => undefined)
  try {
    for (const statement of SESSION) await query(connection, statement)
    const tables = (await query(connection, 'SHOW TABLES')).map((row) => String(Object.values(row)[0]).toLowerCase())
    if (!tables.includes('messagebox') || !tables.includes('messages')) {
      throw new SetupError('That MySQL database has no tables messageBox and messages. Is it the right one?')
    }
    return await work({
      // These rows have no counter, and their times are whole seconds.
      messages: () =>
        read(
          connection,
          'messages',
          `SELECT ${MESSAGE_COLUMNS}, m.body FROM ${MESSAGES_WITH_BOXES} ORDER BY m.created_at, m.messageId`,
        ),
      table: async (name) =>
        tables.includes(name) ? read(connection, name, `SELECT * FROM ${name} ORDER BY 1`) : NO_ROWS,
    })
  } finally {
    // Not `end`, which never answers on a connection that has failed. Nothing was written, so nothing is lost.
    connection.destroy()
  }
}

function optionsOf(source: string): ConnectionOptions {
  if (source.startsWith('{')) {
    const given = Object.entries(parseJsonText(source, 'KNEX_DB_CONNECTION') as object)
    const options = Object.fromEntries(given.filter(([field]) => KNEX_FIELDS.includes(field))) as ConnectionOptions
    if (options.database) return options
    throw new SetupError(
      'KNEX_DB_CONNECTION names no MySQL database. Give the source as mysql://USER:PASSWORD@HOST/DATABASE.',
    )
  }
  if (URL.canParse(source) && new URL(source).pathname.length > 1 && !/%(?![\da-f]{2})|#/i.test(source))
    return { uri: source }
  throw new SetupError(
    'A MySQL source is mysql://USER:PASSWORD@HOST:PORT/DATABASE, with any of /?#% in a password percent-encoded.',
  )
}

async function query(connection: Connection, sql: string): Promise<Row[]> {
  try {
    return (await connection.promise().query<RowDataPacket[]>(sql))[0]
  } catch (cause) {
    throw unreadable(cause)
  }
}

async function read(connection: Connection, table: string, sql: string): Promise<Rows> {
  async function* rows(): AsyncGenerator<Row> {
    const stream = connection.query(sql).stream({ highWaterMark: 8 })
    // The driver tells only the connection when it breaks, and the stream would wait for ever.
    const end = (error: Error): void => void stream.destroy(error)
    connection.on('error', end)
    try {
      yield* stream as AsyncIterable<Row>
    } catch (cause) {
      throw unreadable(cause)
    } finally {
      connection.off('error', end)
    }
  }
  const [counted] = await query(connection, `SELECT COUNT(*) AS total FROM ${table}`)
  return { total: Number(counted?.total), rows: rows() }
}

function unreadable(cause: unknown): SetupError {
  const { message, code } = cause as NodeJS.ErrnoException
  return new SetupError(`The MySQL database cannot be read: ${message || code}`, { cause })
}
