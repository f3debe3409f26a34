import Sqlite from 'better-sqlite3'
import { clock, oldData, type Rows } from './old-data'

const ID = 'INTEGER PRIMARY KEY AUTOINCREMENT'
const TIMES = 'created_at DATETIME DEFAULT CURRENT_TIMESTAMP, updated_at DATETIME DEFAULT CURRENT_TIMESTAMP'

/** The columns that bsv-blockchain/go-messagebox-server has. */
const TABLES = {
  messageBox: `messageBoxId ${ID}, ${TIMES}, type TEXT, identityKey TEXT`,
  messages: `messageId TEXT UNIQUE, ${TIMES}, messageBoxId INTEGER, sender TEXT, recipient TEXT, body TEXT`,
  message_permissions: `id ${ID}, ${TIMES}, recipient TEXT, sender TEXT, message_box TEXT, recipient_fee INTEGER`,
  server_fees: `id ${ID}, ${TIMES}, message_box TEXT, delivery_fee INTEGER`,
  device_registrations: `id ${ID}, ${TIMES}, identity_key TEXT, fcm_token TEXT, device_id TEXT, platform TEXT,
    last_used DATETIME, active BOOLEAN`,
}

/** Go's driver writes local time, with nanoseconds and the offset. */
export const goData = () => oldData((second) => `${clock(second, 2)}.000123456+02:00`)

/** Makes the file, or adds to it. */
export function writeGoFile(path: string, tables: Record<string, Rows>, journal = 'DELETE') {
  const file = new Sqlite(path)
  file.pragma(`journal_mode = ${journal}`)
  file.transaction(() => {
    for (const [table, columns] of Object.entries(TABLES)) {
      file.exec(`CREATE TABLE IF NOT EXISTS ${table} (${columns})`)
      for (const row of tables[table] ?? []) {
        const names = Object.keys(row)
        file.prepare(`INSERT INTO ${table} (${names.join()}) VALUES (@${names.join(', @')})`).run(row)
      }
    }
  })()
  file.close()
}
