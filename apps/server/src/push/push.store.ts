import { Injectable } from '@nestjs/common'
import type { StoredMessage } from '../messages/message'
import { Database } from '../storage/database'
import type { Sql } from '../storage/driver'

/** The one box whose messages are pushed. */
export const PUSHED_BOX = 'notifications'
/** While this many pushes wait for one device, it is queued no more. */
export const MAX_WAITING_A_DEVICE = 1000

export interface Push {
  id: number
  messageId: string
  sender: string
  recipient: string
  device: number
  fcmToken: string
  registeredAt: number
}

@Injectable()
export class PushStore {
  constructor(private readonly database: Database) {}

  /** One push for each active device of the recipient. Gives how many. */
  async enqueue(transaction: Sql, { recipient, messageId, sender, createdAt }: StoredMessage): Promise<number> {
    const queued = await transaction.query(
      `INSERT INTO pushes (device, message_id, sender, due_at, attempts)
       SELECT id, ?, ?, CAST(? AS bigint), 0 FROM devices
       WHERE identity_key = ? AND active AND (SELECT COUNT(*) FROM pushes WHERE device = devices.id) < ?
       RETURNING 1`,
      [messageId, sender, createdAt, recipient, MAX_WAITING_A_DEVICE],
    )
    return queued.length
  }

  /** Nothing where the device has been unregistered or deactivated since. */
  async find(id: number): Promise<Push | undefined> {
    const query = `SELECT pushes.id, message_id AS "messageId", sender, identity_key AS recipient, device,
        fcm_token AS "fcmToken", updated_at AS "registeredAt"
      FROM pushes JOIN devices ON devices.id = device WHERE pushes.id = ? AND active`
    return (await this.database.read((sql) => sql.query<Push>(query, [id])))[0]
  }

  /** Pushes that are waiting or under way, on all nodes. */
  async backlog(): Promise<number> {
    const query = 'SELECT COUNT(*) AS waiting FROM pushes'
    const [row] = await this.database.read((sql) => sql.query<{ waiting: number }>(query))
    return row?.waiting ?? 0
  }

  async drop(transaction: Sql, id: number): Promise<void> {
    await transaction.query('DELETE FROM pushes WHERE id = ?', [id])
  }

  async postpone(transaction: Sql, id: number, dueAt: number): Promise<void> {
    await transaction.query('UPDATE pushes SET due_at = ? WHERE id = ?', [dueAt, id])
  }

  async markSent(transaction: Sql, { id, device }: Push): Promise<void> {
    await transaction.query('UPDATE devices SET last_used = ? WHERE id = ?', [Date.now(), device])
    await this.drop(transaction, id)
  }

  /** Spares a device that was registered again while the push was under way. */
  async deactivate(transaction: Sql, { id, device, registeredAt }: Push): Promise<void> {
    const query = 'UPDATE devices SET active = FALSE, updated_at = ? WHERE id = ? AND updated_at = ?'
    await transaction.query(query, [Date.now(), device, registeredAt])
    await this.drop(transaction, id)
  }
}
