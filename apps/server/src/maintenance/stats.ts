import { existsSync, statSync } from 'node:fs'
import type { Settings } from '../config/settings'
import { inspect } from '../storage/inspect'

export interface Stats {
  messages: number
  messageBytes: number
  /** Identities for which at least one message waits. */
  recipients: number
  oldestMessageAt: string | null
  permissions: number
  devices: number
  queuedPushes: number
  /** Of the SQLite file and its log. */
  databaseBytes?: number
  /** The fullest box names, over all recipients. */
  boxes: { messageBox: string; messages: number; bytes: number }[]
}

type Totals = Omit<Stats, 'oldestMessageAt' | 'databaseBytes' | 'boxes'> & { oldest: number | null }

const FULLEST = 20

export function readStats(settings: Settings): Promise<Stats> {
  return inspect(settings, async (reader) => {
    const [totals] = await reader.query<Totals>(
      `SELECT COALESCE(SUM(messages), 0) AS messages, COALESCE(SUM(bytes), 0) AS "messageBytes", COUNT(*) AS recipients,
         (SELECT MIN(created_at) FROM messages) AS oldest,
         (SELECT COUNT(*) FROM permissions) AS permissions,
         (SELECT COUNT(*) FROM devices) AS devices,
         (SELECT COUNT(*) FROM pushes) AS "queuedPushes"
       FROM inbox_usage WHERE sender = '' AND messages > 0`,
    )
    const boxes = await reader.query<Stats['boxes'][number]>(
      `SELECT message_box AS "messageBox", COUNT(*) AS messages, SUM(size) AS bytes
       FROM messages GROUP BY message_box ORDER BY 2 DESC, 1 LIMIT ${FULLEST}`,
    )
    const { oldest, ...counts } = totals as Totals
    const oldestMessageAt = oldest === null ? null : new Date(oldest).toISOString()
    return { ...counts, oldestMessageAt, databaseBytes: sizeOnDisk(settings), boxes }
  })
}

function sizeOnDisk({ DB_DRIVER, DB_SOURCE }: Settings): number | undefined {
  if (DB_DRIVER !== 'sqlite3') return undefined
  return [DB_SOURCE, `${DB_SOURCE}-wal`].filter(existsSync).reduce((sum, path) => sum + statSync(path).size, 0)
}
