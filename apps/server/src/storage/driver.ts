import type { EntityManager } from 'typeorm'

export type Parameter = string | number | null

/** Rows as a query, to insert or to select from. Its columns are `column1`, `column2`, … */
export interface Table {
  text: string
  parameters: Parameter[]
}

/** A connection, or a transaction on one. */
export interface Sql {
  readonly manager: EntityManager
  /** Ends a `SELECT` that claims rows from a queue which other processes share. Empty where there are none. */
  readonly skipLocked: string
  /** SQL that both databases understand, with `?` for parameters. For paths too hot for a query builder. */
  query<Row = never>(sql: string, parameters?: Parameter[]): Promise<Row[]>
  /** There must be at least one row, and all of one width. */
  table(rows: Parameter[][]): Table
}

/** What differs between the databases. */
export interface Driver {
  /** Sees only what has been committed. */
  readonly reader: Sql
  /**
   * Resolves once the commit is on disk. Other processes wait for the named locks. Never called twice at once.
   * `writesOnce` promises that at most one of the work's statements writes.
   */
  transaction<T>(locks: string[], work: (transaction: Sql) => Promise<T>, writesOnce: boolean): Promise<T>
  /** Asked before each transaction: false where `growth` new bytes would take the room that acknowledgements need. */
  takeRoom?(rows: number, growth: number): Promise<boolean>
  /** An `ApiError` for a fault of the disk or the connection; any other error as it is. */
  explain(error: unknown): unknown
  close(): Promise<void>
}

export function valuesTable(rows: Parameter[][]): Table {
  return { text: `VALUES ${placeholders(rows)}`, parameters: flatten(rows) }
}

/** `(?, ?), (?, ?)` for rows of one width. */
export function placeholders(rows: Parameter[][]): string {
  const row = `(${'?, '.repeat(rows[0]?.length ?? 0).slice(0, -2)})`
  return row + `, ${row}`.repeat(rows.length - 1)
}

/** `Array.prototype.flat` takes several times as long. */
export function flatten(rows: Parameter[][]): Parameter[] {
  return ([] as Parameter[]).concat(...rows)
}
