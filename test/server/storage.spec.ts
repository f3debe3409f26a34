import { beforeEach, expect, test } from 'vitest'
import { Database } from '../../apps/server/src/storage/database'
import type { Sql } from '../../apps/server/src/storage/driver'
import { useServer } from './fixture'

const box = useServer()
const database = () => box.server.app.get(Database)
const insert = (sql: Sql, name: string) => sql.query('INSERT INTO acknowledged VALUES (?, ?)', [name, 9e15])
const names = async () =>
  (await database().read((sql) => sql.query<any>('SELECT fingerprint FROM acknowledged ORDER BY 1'))).map(
    (row) => row.fingerprint,
  )

beforeEach(async () => void (await database().write((sql) => sql.query('DELETE FROM acknowledged'))))

test('writes that arrive together share a commit', async () => {
  const sizes: number[] = []
  database().writes.onCommit = (writes) => sizes.push(writes)
  await Promise.all([...'abcde'].map((name) => database().write((sql) => insert(sql, name))))
  expect([sizes, await names()]).toEqual([[5], [...'abcde']])
})

test('a bad write fails alone, and leaves nothing behind', async () => {
  const outcomes = await Promise.allSettled([
    database().write((sql) => insert(sql, 'a')),
    database().write(async (sql) => [await insert(sql, 'half'), await insert(sql, 'a')]),
    database().write((sql) => insert(sql, 'b')),
  ])
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled'])
  expect(await names()).toEqual(['a', 'b'])
})

test('a read does not see a row before its commit', async () => {
  const seenMeanwhile = await database().write(async (sql) => {
    await insert(sql, 'pending')
    return names()
  })
  expect([seenMeanwhile, await names()]).toEqual([[], ['pending']])
})
