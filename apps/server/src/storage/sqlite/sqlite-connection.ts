import { LRUCache } from 'lru-cache'
import sqlite3, { type Database as Handle, type Statement } from 'sqlite3'
import { DataSource, type EntityManager } from 'typeorm'
import type { Parameter, Sql } from '../driver'
import { SCHEMA } from '../schema'
import { sqliteTable } from './table'

/** A prepared statement keeps its last parameters, so only light ones are kept. */
const KEPT = { statements: 400, parameters: 800, characters: 64 * 1024 }

/** TypeORM asks for the verbose mode, which takes a stack trace and formats the parameters of every query. */
const driver = { verbose: () => sqlite3 }

/** One TypeORM connection, with a cache of prepared statements for the hot queries. */
export class SqliteConnection implements Sql {
  readonly manager: EntityManager
  readonly skipLocked = ''
  readonly table = sqliteTable
  private readonly handle: Handle
  private readonly statements = new LRUCache<string, Promise<Statement>>({
    max: KEPT.statements,
    dispose: (prepared) => void finalize(prepared),
  })

  private constructor(readonly source: DataSource) {
    this.manager = source.manager
    this.handle = (source.driver as unknown as { databaseConnection: Handle }).databaseConnection
  }

  static async open(file: string, pragmas: string[]): Promise<SqliteConnection> {
    const source = await new DataSource({ type: 'sqlite', database: file, driver, ...SCHEMA }).initialize()
    try {
      for (const pragma of pragmas) await source.query(`PRAGMA ${pragma}`)
      return new SqliteConnection(source)
    } catch (error) {
      await source.destroy()
      throw error
    }
  }

  async query<Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> {
    const statement = isLight(parameters) ? await this.prepared(sql) : undefined
    return new Promise((resolve, reject) => {
      const settle = (error: Error | null, rows: Row[]): void => (error ? reject(error) : resolve(rows))
      if (statement) statement.all(parameters, settle)
      else this.handle.all(sql, parameters, settle)
    })
  }

  async close(): Promise<void> {
    await Promise.all([...this.statements.values()].map(finalize))
    await this.source.destroy()
  }

  private prepared(sql: string): Promise<Statement> {
    let prepared = this.statements.get(sql)
    if (!prepared) {
      prepared = new Promise((resolve, reject) => {
        const statement = this.handle.prepare(sql, (error) => (error ? reject(error) : resolve(statement)))
      })
      prepared.catch(() => this.statements.delete(sql))
      this.statements.set(sql, prepared)
    }
    return prepared
  }
}

function isLight(parameters: Parameter[]): boolean {
  let characters = 0
  for (const parameter of parameters) if (typeof parameter === 'string') characters += parameter.length
  return parameters.length <= KEPT.parameters && characters <= KEPT.characters
}

async function finalize(prepared: Promise<Statement>): Promise<void> {
  const statement = await prepared.catch(() => undefined)
  if (statement) await new Promise((resolve) => statement.finalize(resolve))
}
