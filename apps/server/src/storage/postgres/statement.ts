import type { QueryConfig } from 'pg'
import type { Parameter } from '../driver'

/** A connection keeps each named statement for life, so only the short ones are named, and only so many. */
const NAMED = { statements: 300, parameters: 200 }
const QUOTED_OR_PLACEHOLDER = /'[^']*'|"[^"]*"|\?/g

const names = new Map<string, string>()

/** Turns `?` into `$1`, `$2`, … A number is cast, since in a `VALUES` list PostgreSQL would take it for text. */
export function toStatement(sql: string, values: Parameter[]): QueryConfig<Parameter[]> {
  let position = 0
  const text = sql.replace(QUOTED_OR_PLACEHOLDER, (match) => {
    if (match !== '?') return match
    const value = values[position++]
    if (typeof value !== 'number') return `$${position}`
    return `$${position}::${Number.isInteger(value) ? 'bigint' : 'float8'}`
  })
  return { text, values, name: values.length > 0 && values.length <= NAMED.parameters ? nameOf(text) : undefined }
}

function nameOf(text: string): string | undefined {
  if (!names.has(text) && names.size < NAMED.statements) names.set(text, `messagebox_${names.size}`)
  return names.get(text)
}
