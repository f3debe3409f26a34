import type { Settings } from '../../config/settings'
import type { Database } from '../../storage/database'

/** Adds the delivery fees that an import brought. For a box that both name, `MESSAGEBOX_FEES` wins. */
export async function withImportedFees(settings: Settings, database: Database): Promise<Settings> {
  const rows = await database.read((sql) =>
    sql.query<{ message_box: string; satoshis: number }>('SELECT * FROM imported_fees WHERE satoshis > 0 ORDER BY 1'),
  )
  const imported = rows.map(({ message_box: box, satoshis }) => [box, satoshis] as const)
  return { ...settings, MESSAGEBOX_FEES: new Map([...imported, ...settings.MESSAGEBOX_FEES]) }
}
