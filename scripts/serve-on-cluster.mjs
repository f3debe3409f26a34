// `messagebox serve` for test harnesses that name a SQLite file in DB_SOURCE. Each such name gets its own database at
// TEST_POSTGRES_URL and its own key prefix at TEST_REDIS_URL. The server runs in this process, so signals reach it.
import { hash } from 'node:crypto'
import pg from 'pg'

const DUPLICATE_DATABASE = '42P04'
const { DB_SOURCE, TEST_POSTGRES_URL, TEST_REDIS_URL } = process.env
if (!DB_SOURCE || !TEST_POSTGRES_URL || !TEST_REDIS_URL) {
  throw new Error('DB_SOURCE, TEST_POSTGRES_URL and TEST_REDIS_URL must be set.')
}

const name = `test_${hash('sha256', DB_SOURCE).slice(0, 16)}`
const client = new pg.Client(TEST_POSTGRES_URL)
await client.connect()
await client.query(`CREATE DATABASE ${name}`).catch((error) => {
  if (error.code !== DUPLICATE_DATABASE) throw error
})
await client.end()

Object.assign(process.env, {
  DB_DRIVER: 'postgres',
  DB_SOURCE: new URL(name, TEST_POSTGRES_URL).href,
  REDIS_URL: TEST_REDIS_URL,
  REDIS_PREFIX: `${name}:`,
})
process.argv.splice(2, Infinity, 'serve')
await import('../dist/apps/cli/src/main.js')
