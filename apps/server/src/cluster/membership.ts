import type { Foundation } from '../app.module'
import { SetupError } from '../common/errors'
import type { Database } from '../storage/database'
import type { Cluster } from './cluster'

/** Gives nothing to a process that serves alone, which then never loads the Redis client. */
export async function joinCluster(foundation: Foundation): Promise<Cluster | undefined> {
  const { settings, database, wallet } = foundation
  if (settings.DB_DRIVER === 'postgres') await checkMembership(database, wallet.identityKey)
  if (settings.REDIS_URL === undefined) return undefined
  const { RedisCluster } = await import('./redis-cluster.js')
  return RedisCluster.join(settings.REDIS_URL, foundation)
}

/** The first node on a database leaves its identity key there. Clients pin that key, so no other may join. */
async function checkMembership(database: Database, identityKey: string): Promise<void> {
  const [founder] = await database.write((transaction) =>
    transaction.query<{ identity_key: string }>(
      'INSERT INTO server_identity VALUES (1, ?) ON CONFLICT (id) DO UPDATE SET id = 1 RETURNING identity_key',
      [identityKey],
    ),
  )
  if (founder?.identity_key === identityKey) return
  throw new SetupError(
    `SERVER_PRIVATE_KEY has the identity key ${identityKey}, but the database in DB_SOURCE belongs to ` +
      `${founder?.identity_key}. Every node needs the same key. To change it, see docs/cluster.md.`,
  )
}
