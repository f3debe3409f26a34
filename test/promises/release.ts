import { createHash } from 'node:crypto'
import Sqlite from 'better-sqlite3'
import { KeyWallet } from 'bsv-messagebox/auth'
import { SCHEMA } from '../../apps/server/src/storage/schema'
import type { HttpPeer } from '../support/wire'

// What `record-release.ts` writes down about a version, and `released.spec.ts` reads again.

export const RELEASES = 'test/promises/released'
export const [SERVER_KEY, ALICE_KEY, BOB_KEY] = ['11', '22', '33'].map((byte) => byte.repeat(32)) as [
  string,
  string,
  string,
]
export const [ALICE, BOB] = [new KeyWallet(ALICE_KEY), new KeyWallet(BOB_KEY)]
export const SETTINGS = { SERVER_PRIVATE_KEY: SERVER_KEY, MESSAGEBOX_FEES: 'jobs=7' }

/** A digest of the SQL that each migration runs on both databases, so that its code may be tidied but not changed. */
export async function migrationDigests() {
  const digests: [name: string, digest: string][] = []
  for (const Migration of SCHEMA.migrations) {
    const hash = createHash('sha256')
    for (const type of ['sqlite', 'postgres']) {
      const query = async (sql: string) => void hash.update(`${sql.replace(/\s+/g, ' ').trim()};`)
      await new Migration().up({ connection: { options: { type } }, query } as any)
    }
    digests.push([Migration.name, hash.digest('hex')])
  }
  return digests
}

/** All that an owner can see of what is stored. */
export async function holdingsOf(owner: HttpPeer) {
  return {
    inbox: await owner.list('inbox'),
    other: await owner.list('żółta-skrzynka'),
    jobs: await owner.list('jobs'),
    permissions: (await owner.get('/permissions/list')).json.permissions,
    devices: (await owner.get('/devices')).json.devices,
  }
}

/** The operator's money, which no route shows. */
export function feesIn(file: string) {
  const database = new Sqlite(file, { fileMustExist: true })
  const fees = database
    .prepare(
      `SELECT id, satoshis, derivation_prefix, derivation_suffix, sender, payee, collected_at, beef
       FROM delivery_fees JOIN fee_transactions USING (txid)`,
    )
    .all()
  database.close()
  return fees
}
