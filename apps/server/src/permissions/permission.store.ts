import { Injectable } from '@nestjs/common'
import { Database } from '../storage/database'
import { flatten, placeholders } from '../storage/driver'
import { ALL_SENDERS, PermissionEntity } from '../storage/entities/permission.entity'
import { GroupedRead } from '../storage/grouped-read'

export type PermissionKey = Pick<PermissionEntity, 'recipient' | 'messageBox' | 'sender'>

export interface PermissionPage {
  messageBox?: string
  limit: number
  offset: number
  order: 'ASC' | 'DESC'
}

@Injectable()
export class PermissionStore {
  private readonly fees = new GroupedRead((keys: PermissionKey[]) => this.readFees(keys))

  constructor(private readonly database: Database) {}

  /** The fee of the sender's own rule, or else of the box's. Calls resolve in the order that they were made. */
  feesFor(keys: PermissionKey[]): Promise<(number | undefined)[]> {
    return this.fees.read(keys)
  }

  find(key: PermissionKey): Promise<PermissionEntity | null> {
    return this.database.read(({ manager }) => manager.findOneBy(PermissionEntity, key))
  }

  /** By box; in a box, its own rule and then the senders' by age. */
  list(recipient: string, { messageBox, limit, offset, order }: PermissionPage): Promise<[PermissionEntity[], number]> {
    return this.database.read(({ manager }) =>
      manager
        .createQueryBuilder(PermissionEntity, 'rule')
        .where(messageBox === undefined ? { recipient } : { recipient, messageBox })
        .orderBy('rule.messageBox')
        .addOrderBy("CASE WHEN rule.sender = '' THEN 0 ELSE 1 END")
        .addOrderBy('rule.createdAt', order)
        .addOrderBy('rule.sender')
        .limit(limit)
        .offset(offset)
        .getManyAndCount(),
    )
  }

  /** False where the rule is new and its recipient has `maxRules` already. */
  save(key: PermissionKey, recipientFee: number, maxRules: number): Promise<boolean> {
    const { recipient } = key
    return this.database.grow(
      async ({ manager }) => {
        const now = Date.now()
        const { affected } = await manager.update(PermissionEntity, key, { recipientFee, updatedAt: now })
        if (affected) return true
        if ((await manager.countBy(PermissionEntity, { recipient })) >= maxRules) return false
        await manager.insert(PermissionEntity, { ...key, recipientFee, createdAt: now, updatedAt: now })
        return true
      },
      [recipient],
    )
  }

  private async readFees(keys: PermissionKey[]): Promise<(number | undefined)[]> {
    // Neither a key nor a box name holds a line break.
    const nameOf = ({ recipient, messageBox, sender }: PermissionKey): string =>
      `${recipient}\n${messageBox}\n${sender}`
    const distinct = new Map(keys.map((key) => [nameOf(key), key]))
    const wanted = Array.from(distinct.values(), ({ recipient, messageBox, sender }) => [recipient, messageBox, sender])
    const ofBox = 'SELECT recipient_fee FROM permissions WHERE recipient = column1 AND message_box = column2'
    const rules = await this.database.read((sql) =>
      sql.query<PermissionKey & { fee: number }>(
        `SELECT * FROM (
           SELECT column1 AS recipient, column2 AS "messageBox", column3 AS sender,
             COALESCE((${ofBox} AND sender = column3), (${ofBox} AND sender = '${ALL_SENDERS}')) AS fee
           FROM (VALUES ${placeholders(wanted)}) AS wanted
         ) AS ruled WHERE fee IS NOT NULL`,
        flatten(wanted),
      ),
    )
    const fees = new Map(rules.map((rule) => [nameOf(rule), rule.fee]))
    return keys.map((key) => fees.get(nameOf(key)))
  }
}
