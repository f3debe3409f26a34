import { describe, expect, it } from 'vitest'
import { parseSettings } from '../../apps/server/src/config/settings'
import { Database } from '../../apps/server/src/storage/database'
import type { Sql } from '../../apps/server/src/storage/driver'
import { useServices } from '../support/cluster'
import { queryOnce } from '../support/postgres'
import type { Env } from '../support/server'

const services = useServices()
const open = async (env: Env) => services.closing(await Database.open(parseSettings(env)))
const note = (sql: Sql, name: string) =>
  sql.query('INSERT INTO acknowledged VALUES (?, 1) ON CONFLICT (fingerprint) DO UPDATE SET acknowledged_at = 2', [
    name,
  ])
const notes = (database: Database) =>
  database.read((sql) => sql.query('SELECT fingerprint FROM acknowledged ORDER BY 1'))

function signal() {
  let give!: () => void
  return { given: new Promise<void>((resolve) => (give = resolve)), give }
}

describe('the PostgreSQL driver', () => {
  it('gives numbers for numbers, and leaves a quoted question mark alone', async () => {
    const database = await open(await services.env())
    const query = `SELECT SUM(column1) AS sum, '?' AS "why?", ? AS text FROM (VALUES (?), (?)) AS terms`
    const rows = await database.read((sql) => sql.query(query, ['$1 ?', 2 ** 52, 1]))
    expect(rows).toEqual([{ sum: 2 ** 52 + 1, 'why?': '?', text: '$1 ?' }])
  })

  it('waits for the disk and reads committed rows, even where the database is set not to', async () => {
    const env = await services.env()
    const alter = `ALTER DATABASE ${new URL(env.DB_SOURCE!).pathname.slice(1)} SET`
    await queryOnce(env.DB_SOURCE!, `${alter} synchronous_commit = off`)
    await queryOnce(env.DB_SOURCE!, `${alter} default_transaction_isolation = serializable`)
    const query = `SELECT current_setting('synchronous_commit') AS commit, current_setting('transaction_isolation') AS level`
    expect(await (await open(env)).write((sql) => sql.query(query))).toEqual([
      { commit: 'on', level: 'read committed' },
    ])
  })

  it('shares one commit among writes, of which a bad one fails alone', async () => {
    const database = await open(await services.env())
    const ids = await Promise.all([1, 2, 3].map(() => database.write((sql) => sql.query('SELECT txid_current()'))))
    expect(ids).toEqual([ids[0], ids[0], ids[0]])

    const outcomes = await Promise.allSettled([
      database.write((sql) => note(sql, 'a')),
      database.write((sql) => note(sql, 'b').then(() => sql.query('SELECT 1 / 0'))),
      database.write((sql) => note(sql, 'c').then(() => sql.query('SELECT 1 / 0').catch(() => 'swallowed'))),
      database.write((sql) => note(sql, 'd')),
    ])
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'rejected', 'fulfilled'])
    expect(await notes(database)).toEqual([{ fingerprint: 'a' }, { fingerprint: 'd' }])
  })

  it('runs the loser of a deadlock again', async () => {
    const env = await services.env()
    const [one, other, held] = [await open(env), await open(env), { a: signal(), b: signal() }]
    let attempts = 0
    const cross = (database: Database, first: 'a' | 'b', second: 'a' | 'b') =>
      database.write(async (sql) => {
        attempts++
        await note(sql, first).then(held[first].give)
        await held[second].given.then(() => note(sql, second))
      })
    await Promise.all([cross(one, 'a', 'b'), cross(other, 'b', 'a')])
    expect(attempts).toBe(3)
  })

  it('takes the locks from a node that stalls, whose write then fails', async () => {
    const env = await services.env({ DB_TIMEOUT_SECONDS: '2' })
    const [stalled, other] = [await open(env), await open({ ...env, DB_TIMEOUT_SECONDS: '60' })]
    const [holding, overtaken] = [signal(), signal()]
    const stall = (sql: Sql) =>
      note(sql, 'stalled')
        .then(holding.give)
        .then(() => overtaken.given)
    const outcome = stalled.write(stall, ['bob']).catch((error) => error.code)
    await holding.given
    await other.write((sql) => note(sql, 'other'), ['bob']).finally(overtaken.give)
    expect(await outcome).toBe('ERR_STORAGE_UNAVAILABLE')
    await stalled.write((sql) => note(sql, 'recovered'), ['bob'])
    expect(await notes(stalled)).toEqual([{ fingerprint: 'other' }, { fingerprint: 'recovered' }])
  })
})
