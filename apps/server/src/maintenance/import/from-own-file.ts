import { SetupError } from '../../common/errors'
import type { NewMessage } from '../../messages/intake'
import { ALL_SENDERS } from '../../storage/entities/permission.entity'
import { SCHEMA } from '../../storage/schema'
import type { SqliteFile } from '../../storage/sqlite/sqlite-file'
import { schemaVersion } from '../../storage/version'
import { insertRows, type Batches, type Copier, type Row } from './batches'
import { DEVICES, PERMISSIONS, plainCopier } from './copiers'
import { messageCopier } from './messages'
import { readMessages, readTable } from './sqlite-source'

/** These describe the database itself, or the processes on it. */
const STAYING = [SCHEMA.migrationsTableName, 'server_identity', 'leases']
/** A transaction can take megabytes. */
const PAGE_ROWS: Record<string, number> = { fee_transactions: 20 }

const MESSAGE_COLUMNS = `recipient, message_id AS messageId, message_box AS messageBox, sequence, sender, fingerprint,
  renamed, idempotent, size, created_at AS createdAt, payment, body`

/** Copies a SQLite file of our own. A table without a copier of its own comes over as it is, so none is forgotten. */
export async function importOwnFile(file: SqliteFile, batches: Batches): Promise<void> {
  if ((await schemaVersion(file)) === 'newer') throw new SetupError('That file is from a newer release. Use that one.')
  const tables = (await file.tables()).filter((table) => !STAYING.includes(table))
  const special: Record<string, Copier<Row, Row>> = {
    permissions: PERMISSIONS,
    devices: DEVICES,
    inbox_usage: COUNTERS,
  }

  const messages = messageCopier(batches, (row) => row as unknown as NewMessage)
  await batches.copy(await readMessages(file, MESSAGE_COLUMNS, 'messages AS m'), messages)
  const copyTable = async (table: string): Promise<void> => {
    const columns = await file.query<{ name: string }>('SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk', [
      table,
    ])
    const key = columns.map(({ name }) => name)
    const name = table.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())
    await batches.copy(
      await readTable(file, table, key, PAGE_ROWS[table]),
      special[table] ?? plainCopier(name, table, key),
    )
  }
  for (const table of tables) if (!['messages', 'pushes', 'imported_rows'].includes(table)) await copyTable(table)
  if (tables.includes('pushes')) await batches.copy(await readTable(file, PUSHES_WITH_DEVICES, ['id']), PUSHES)
  // Last, or the rows that the file got from its own imports would count as being here already.
  if (tables.includes('imported_rows')) await copyTable('imported_rows')
}

/** The totals have come with the messages. This carries the counters of empty inboxes too, so that cursors stay right. */
const COUNTERS: Copier<Row, Row> = {
  name: 'inboxUsage',
  convert: (row) => ({ ...row, messages: 0, bytes: 0 }),
  identify: (row) => [row.recipient, row.sender, row.last_sequence],
  lock: (row) => String(row.recipient),
  async write(transaction, rows) {
    const forward = `(recipient, sender) DO UPDATE SET last_sequence = excluded.last_sequence
      WHERE held.last_sequence < excluded.last_sequence`
    await insertRows(
      transaction,
      'inbox_usage',
      rows.filter(({ sender }) => sender === ALL_SENDERS),
      forward,
    )
    return rows.length
  },
}

const PUSHES_WITH_DEVICES = '(SELECT pushes.*, identity_key, fcm_token FROM pushes JOIN devices ON devices.id = device)'

/** A push finds its device by name, as the device may have got another number. */
const PUSHES: Copier<Row, Row> = {
  name: 'pushes',
  convert: (push) => push,
  identify: (push) => [push.id, push.identity_key, push.fcm_token, push.message_id],
  async write(transaction, pushes) {
    const rows: Row[] = []
    for (const { identity_key: owner = null, fcm_token: token = null, ...push } of pushes) {
      const query = 'SELECT id FROM devices WHERE identity_key = ? AND fcm_token = ?'
      const [device] = await transaction.query<{ id: number }>(query, [owner, token])
      delete push.id
      if (device) rows.push({ ...push, device: device.id })
    }
    return insertRows(transaction, 'pushes', rows)
  },
}
