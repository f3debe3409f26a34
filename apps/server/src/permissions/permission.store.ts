import { Injectable } from '@nestjs/common'
import { Database } from '../storage/database'
import type { Sql } from '../storage/driver'
import { ALL_SENDERS, PermissionEntity } from '../storage/entities/permission.entity'
import { GroupedRead } from '../storage/grouped-read'

export type PermissionKey = Pick<PermissionEntity, 'recipient' | 'messageBox' | 'sender'>

type Fees = Map<string, number | undefined>

interface PermissionPage {
  messageBox?: string
  limit: number
  offset: number
  order: 'ASC' | 'DESC'
}

const MAX_KNOWN_FEES = 10_000

@Injectable()
export class PermissionStore {
  private readonly fees = new GroupedRead((keys: PermissionKey[]) => this.readFees(keys))
  /** Recent answers, kept only where no other process can change a rule. */
  private known: Fees = new Map()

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
  async save(key: PermissionKey, recipientFee: number, maxRules: number): Promise<boolean> {
    const { recipient } = key
    const upsert = async ({ manager }: Sql): Promise<boolean> => {
      const now = Date.now()
      const { affected } = await manager.update(PermissionEntity, key, { recipientFee, updatedAt: now })
      if (affected) return true
      if ((await manager.countBy(PermissionEntity, { recipient })) >= maxRules) return false
      await manager.insert(PermissionEntity, { ...key, recipientFee, createdAt: now, updatedAt: now })
      return true
    }
    // A new map, since a read that began before this commit may still write to the old one.
    return this.database.grow(upsert, [recipient]).finally(() => (this.known = new Map()))
  }

  private async readFees(keys: PermissionKey[]): Promise<(number | undefined)[]> {
    if (!this.database.isExclusive || this.known.size > MAX_KNOWN_FEES) this.known = new Map()
    const { known } = this
    const names = keys.map(nameOf)
    const unknown = new Map<string, PermissionKey>()
    for (const [index, name] of names.entries()) if (!known.has(name)) unknown.set(name, keys[index] as PermissionKey)
    if (unknown.size > 0) {
      const ruled = await this.queryFees([...unknown.values()])
      for (const name of unknown.keys()) known.set(name, ruled.get(name))
    }
    return names.map((name) => known.get(name))
  }

  private async queryFees(keys: PermissionKey[]): Promise<Fees> {
    const ofBox = 'SELECT recipient_fee FROM permissions WHERE recipient = column1 AND message_box = column2'
    const rules = await this.database.read((sql) => {
      const wanted = sql.table(keys.map(({ recipient, messageBox, sender }) => [recipient, messageBox, sender]))
      return sql.query<PermissionKey & { fee: number }>(
        `SELECT * FROM (
           SELECT column1 AS recipient, column2 AS "messageBox", column3 AS sender,
             COALESCE((${ofBox} AND sender = column3), (${ofBox} AND sender = '${ALL_SENDERS}')) AS fee
           FROM (${wanted.text}) AS wanted
         ) AS ruled WHERE fee IS NOT NULL`,
        wanted.parameters,
      )
    })
    return new Map(rules.map((rule) => [nameOf(rule), rule.fee]))
  }
}

/** Neither a key nor a box name holds a line break. */
function nameOf({ recipient, messageBox, sender }: PermissionKey): string {
  return `${recipient}\n${messageBox}\n${sender}`
}
