import type { InternalizeActionArgs } from '@bsv/sdk'
import type { Parcel } from '../../messages/message'
import type { Database } from '../../storage/database'
import { flatten, placeholders, type Sql } from '../../storage/driver'
import { outpointOf, type Payment } from '../payment'
import type { Share } from '../shares'

const PAGE = 500
const COLUMNS = `id AS outpoint, txid, output_index AS "outputIndex", satoshis,
  derivation_prefix AS "derivationPrefix", derivation_suffix AS "derivationSuffix", sender, payee,
  message_box AS "messageBox", created_at AS "createdAt", collected_at AS "collectedAt", attempts,
  last_error AS "lastError"`

/** One output that paid a delivery fee. */
export interface Fee {
  outpoint: string
  txid: string
  outputIndex: number
  satoshis: number
  derivationPrefix: string
  derivationSuffix: string
  sender: string
  /** The server's identity key at the time. Only its private key can spend the output. */
  payee: string
  messageBox: string
  createdAt: number
  collectedAt: number | null
  /** To collect it. */
  attempts: number
  lastError: string | null
}

export interface FeeTotals {
  fees: number
  satoshis: number
  collectedFees: number
  collectedSatoshis: number
}

/** The server's delivery fees, each with all that is needed to spend it. Nothing is ever deleted from it. */
export class FeeLedger {
  /** Only `read` is asked for, so that a command can look at the ledger of a running server. */
  constructor(private readonly database: Pick<Database, 'read'>) {}

  async record(transaction: Sql, parcel: Parcel, payment: Payment, shares: Share[], payee: string): Promise<void> {
    if (shares.length === 0) return
    const { txid, beef } = payment
    const keep = 'INSERT INTO fee_transactions (txid, beef) VALUES (?, ?) ON CONFLICT DO NOTHING'
    await transaction.query(keep, [txid, beef.toString('base64')])

    const now = Date.now()
    const common = [txid, parcel.sender, payee, parcel.messageBox, now, now, 0]
    const rows = shares.map(({ output, satoshis }) => {
      const { derivationPrefix, derivationSuffix } = output.paymentRemittance
      return [outpointOf(payment, output), output.outputIndex, satoshis, derivationPrefix, derivationSuffix, ...common]
    })
    await transaction.query(
      `INSERT INTO delivery_fees (id, output_index, satoshis, derivation_prefix, derivation_suffix,
         txid, sender, payee, message_box, created_at, due_at, attempts) VALUES ${placeholders(rows)}`,
      flatten(rows),
    )
  }

  async totals(): Promise<FeeTotals> {
    const [totals] = await this.select<FeeTotals>(
      `SELECT COUNT(*) AS fees, COALESCE(SUM(satoshis), 0) AS satoshis, COUNT(collected_at) AS "collectedFees",
         COALESCE(SUM(satoshis) FILTER (WHERE collected_at IS NOT NULL), 0) AS "collectedSatoshis"
       FROM delivery_fees`,
    )
    return totals as FeeTotals
  }

  /** Oldest first, read a page at a time. */
  async *entries(): AsyncGenerator<Fee> {
    const query = `SELECT ${COLUMNS} FROM delivery_fees WHERE (created_at, id) > (?, ?) ORDER BY created_at, id LIMIT ?`
    let page: Fee[] = []
    do {
      const last = page.at(-1)
      page = await this.select<Fee>(query, last?.createdAt ?? 0, last?.outpoint ?? '', PAGE)
      yield* page
    } while (page.length === PAGE)
  }

  async find(outpoint: string): Promise<Fee | undefined> {
    return (await this.select<Fee>(`SELECT ${COLUMNS} FROM delivery_fees WHERE id = ?`, outpoint))[0]
  }

  /** What `internalizeAction` needs to take the fee into any BRC-100 wallet on the payee's key. */
  async actionFor(fee: Fee): Promise<InternalizeActionArgs> {
    const { txid, outputIndex, derivationPrefix, derivationSuffix, sender: senderIdentityKey } = fee
    const [row] = await this.select<{ beef: string }>('SELECT beef FROM fee_transactions WHERE txid = ?', txid)
    if (!row) throw new Error(`The ledger lacks the transaction ${txid}.`)
    const paymentRemittance = { derivationPrefix, derivationSuffix, senderIdentityKey }
    return {
      tx: [...Buffer.from(row.beef, 'base64')],
      outputs: [{ outputIndex, protocol: 'wallet payment', paymentRemittance }],
      description: 'MessageBox delivery fee',
      labels: ['messagebox fee'],
    }
  }

  async markCollected(transaction: Sql, outpoint: string): Promise<void> {
    const query = 'UPDATE delivery_fees SET collected_at = ?, due_at = NULL, last_error = NULL WHERE id = ?'
    await transaction.query(query, [Date.now(), outpoint])
  }

  async postpone(transaction: Sql, outpoint: string, dueAt: number, reason: string): Promise<void> {
    const query = 'UPDATE delivery_fees SET due_at = ?, last_error = ? WHERE id = ? AND collected_at IS NULL'
    await transaction.query(query, [dueAt, reason, outpoint])
  }

  private select<Row>(query: string, ...parameters: (string | number)[]): Promise<Row[]> {
    return this.database.read((sql) => sql.query<Row>(query, parameters))
  }
}
