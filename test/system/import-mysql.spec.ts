import { writeFileSync } from 'node:fs'
import type { Connection } from 'mysql2/promise'
import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { Shell } from '../cli/command'
import { clock, expectImport, oldData, type OldData } from '../cli/old-data'
import { freePort } from '../support/daemon'
import { MariaDb } from '../support/mariadb'

// A test starts many processes, one after another.
vi.setConfig({ testTimeout: 360_000 })

const ID = 'int unsigned AUTO_INCREMENT PRIMARY KEY'
const NAME = 'varchar(255)'
const TIMES = 'created_at timestamp DEFAULT CURRENT_TIMESTAMP, updated_at timestamp DEFAULT CURRENT_TIMESTAMP'

/** The columns that the migrations of infra/message-box-server in bsv-blockchain/ts-stack leave. */
const TABLES = {
  messageBox: `messageBoxId ${ID}, ${TIMES}, type ${NAME}, identityKey ${NAME}`,
  messages: `${TIMES}, messageBoxId int unsigned, sender ${NAME}, recipient ${NAME}, body longtext,
    messageId ${NAME} NOT NULL UNIQUE`,
  message_permissions: `id ${ID}, ${TIMES}, recipient ${NAME}, sender ${NAME}, message_box ${NAME}, recipient_fee int,
    UNIQUE (recipient, sender, message_box)`,
  server_fees: `id ${ID}, ${TIMES}, message_box ${NAME}, delivery_fee int`,
  device_registrations: `id ${ID}, ${TIMES}, identity_key ${NAME}, fcm_token varchar(500), device_id ${NAME},
    platform varchar(50), last_used timestamp NULL, active boolean`,
}
const PASSWORD = 'p@ss/w#rd'

let mariadb: MariaDb
let root: Connection
let data: OldData
const urlOf = (database: string, password = PASSWORD, port = mariadb.port) =>
  `mysql://reader:${encodeURIComponent(password)}@127.0.0.1:${port}/${database}`
const checksums = async () => (await root.query(`CHECKSUM TABLE ${Object.keys(TABLES).join()}; SHOW TABLES`))[0]

beforeAll(async () => {
  ;[mariadb, data] = await Promise.all([MariaDb.start(), oldData((second) => clock(second, 5))])
  root = await mariadb.connectAsRoot()
  await root.query('CREATE DATABASE other; CREATE DATABASE early; CREATE DATABASE old; USE old')
  await root.query("CREATE USER reader@'127.0.0.1' IDENTIFIED BY ?; GRANT SELECT ON *.* TO reader@'127.0.0.1'", [
    PASSWORD,
  ])
  for (const [table, columns] of Object.entries(TABLES)) {
    const rows = data.tables[table]!
    await root.query(`CREATE TABLE ${table} (${columns})`)
    await root.query('INSERT INTO ?? (??) VALUES ?', [table, Object.keys(rows[0]!), rows.map(Object.values)])
  }
})
afterAll(async () => {
  root?.destroy()
  await mariadb?.close()
})

it('imports from a URL, as a user who may only read', async () => {
  const before = await checksums()
  await expectImport(new Shell({ BSV_NETWORK: 'local', TZ: 'America/New_York' }), [urlOf('old')], data)
  expect(await checksums()).toEqual(before)
})

it("imports on the old server's own .env, as serve advises", async () => {
  const shell = new Shell({ PORT: '0' })
  const connection = { host: '127.0.0.1', port: mariadb.port, user: 'reader', password: PASSWORD, database: 'old' }
  writeFileSync(shell.path('.env'), `KNEX_DB_CLIENT=mysql2\nKNEX_DB_CONNECTION='${JSON.stringify(connection)}'\n`)
  expect(await shell.failure(['serve'])).toContain('Run `messagebox import`')
  expect((await shell.json(['import'])).tables.messages.imported).toBe(data.messages)
})

it('takes a database from before permissions, and the used payments of a later one', async () => {
  await root.query(`CREATE TABLE early.messageBox AS SELECT * FROM messageBox;
    CREATE TABLE early.messages AS SELECT * FROM messages WHERE messageBoxId = 1;
    CREATE TABLE early.payment_replays AS SELECT REPEAT('a', 64) AS transaction_id`)
  expect((await new Shell().json(['import', urlOf('early')])).tables).toMatchObject({
    messages: { imported: 4 },
    permissions: { imported: 0 },
    usedPayments: { imported: 1 },
  })
})

it('makes nothing when the source is wrong, and says why without the password', async () => {
  const shell = new Shell()
  const cases = [
    [urlOf('old', 'w#rd'), 'Access denied'],
    [urlOf('absent'), 'Unknown database'],
    [urlOf('other'), 'has no tables messageBox and messages'],
    [urlOf('old', PASSWORD, await freePort()), 'ECONNREFUSED'],
  ]
  for (const [url, reason] of cases) {
    const said = await shell.failure(['import', url!])
    expect(said).toContain(reason)
    expect(said).not.toMatch(/w(#|%23)rd/)
  }
  expect(shell.files()).toEqual({})
})
