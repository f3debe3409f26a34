import type { Sql } from '../../storage/driver'
import { insertRows, type Copier, type Row } from './batches'

/** For a table whose rows need no care beyond their key. */
export function plainCopier(name: string, table: string, key: string[]): Copier<Row, Row> {
  return {
    name,
    convert: (row) => row,
    identify: (row) => key.map((column) => row[column]),
    bytes: (row) => Object.values(row).reduce<number>((sum, cell) => sum + String(cell).length, 0),
    write: (transaction, rows) => insertRows(transaction, table, rows),
  }
}

/** Of two rules for one sender and box, the one that was set later holds. */
export const PERMISSIONS: Copier<Row, Row> = {
  name: 'permissions',
  convert: (rule) => rule,
  identify: (rule) => [rule.recipient, rule.message_box, rule.sender, rule.recipient_fee, rule.updated_at],
  lock: (rule) => String(rule.recipient),
  write(transaction, rules) {
    // A source can hold a box's own rule more than once, and one statement may change a row only once.
    const byAge = rules.toSorted((a, b) => Number(a.updated_at) - Number(b.updated_at))
    const latest = new Map(byAge.map((rule) => [[rule.recipient, rule.message_box, rule.sender].join('\n'), rule]))
    const unlessNewer = `(recipient, message_box, sender) DO UPDATE
      SET recipient_fee = excluded.recipient_fee, updated_at = excluded.updated_at WHERE held.updated_at <= excluded.updated_at`
    return insertRows(transaction, 'permissions', [...latest.values()], unlessNewer)
  },
}

/** A device keeps its number where that is free. */
export const DEVICES: Copier<Row, Row> = {
  name: 'devices',
  // As text, which both databases take for a boolean.
  convert: (device) => ({ ...device, active: String(device.active) }),
  identify: (device) => [device.identity_key, device.fcm_token],
  lock: (device) => String(device.identity_key),
  async write(transaction, devices) {
    const numbered = await insertRows(transaction, 'devices', devices)
    await advanceSerial(transaction, 'devices')
    return numbered === devices.length
      ? numbered
      : numbered + (await insertRows(transaction, 'devices', devices.map(withoutId)))
  },
}

function withoutId(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([column]) => column !== 'id'))
}

/** SQLite's counter follows the ids that are inserted; PostgreSQL's has to be told. */
async function advanceSerial(transaction: Sql, table: string): Promise<void> {
  if (transaction.manager.connection.options.type !== 'postgres') return
  const serial = `pg_get_serial_sequence('${table}', 'id')`
  await transaction.query(`SELECT setval(${serial}, GREATEST(MAX(id), nextval(${serial}))) FROM ${table}`)
}
