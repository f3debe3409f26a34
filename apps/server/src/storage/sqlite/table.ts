import { valuesTable, type Parameter, type Table } from '../driver'

/** SQLite copies a whole row of JSON for each column that it takes from it. */
const LONGEST_TEXT = 4096

/** Many rows go as one JSON parameter, which spares binding each value and preparing a statement for each count. */
export function sqliteTable(rows: Parameter[][]): Table {
  if (rows.length === 1 || rows.some(holdsLongText)) return valuesTable(rows)
  const columns = (rows[0] ?? []).map((_, index) => `value ->> ${index} AS column${index + 1}`)
  return { text: `SELECT ${columns.join(', ')} FROM jsonb_each(?)`, parameters: [JSON.stringify(rows)] }
}

function holdsLongText(row: Parameter[]): boolean {
  return row.some((value) => typeof value === 'string' && value.length > LONGEST_TEXT)
}
