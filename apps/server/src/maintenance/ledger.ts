import type { Settings } from '../config/settings'
import type { Reader } from '../storage/version'
import { inspect } from '../storage/inspect'

/** One delivery fee, with all that a wallet needs to take it. */
export interface LedgerEntry {
  receivedAt: string
  messageBox: string
  satoshis: number
  sender: string
  /** The server's identity key at the time. */
  payee: string
  txid: string
  outputIndex: number
  derivationPrefix: string
  derivationSuffix: string
  collectedAt: string | null
  lastError: string | null
  /** Atomic BEEF in base64, kept until the fee is collected. */
  transaction?: string | null
}

export interface LedgerTotal {
  messageBox: string
  fees: number
  satoshis: number
  uncollectedSatoshis: number
}

type Stored = Omit<LedgerEntry, 'receivedAt' | 'collectedAt'> & {
  id: string
  receivedAt: number
  collectedAt: number | null
}

export function readLedgerTotals(settings: Settings): Promise<LedgerTotal[]> {
  return inspect(settings, (reader) =>
    reader.query<LedgerTotal>(
      `SELECT message_box AS "messageBox", COUNT(*) AS fees, SUM(satoshis) AS satoshis,
         SUM(CASE WHEN collected_at IS NULL THEN satoshis ELSE 0 END) AS "uncollectedSatoshis"
       FROM delivery_fees GROUP BY message_box ORDER BY 1`,
    ),
  )
}

/** Hands `take` every fee, oldest first, as a stream. */
export function exportLedger<T>(
  settings: Settings,
  withTransactions: boolean,
  take: (entries: AsyncIterable<LedgerEntry>) => Promise<T>,
): Promise<T> {
  return inspect(settings, (reader) => take(entriesOf(reader, withTransactions)))
}

async function* entriesOf(reader: Reader, withTransactions: boolean): AsyncGenerator<LedgerEntry> {
  const beef = withTransactions ? ', (SELECT beef FROM fee_transactions WHERE txid = fee.txid) AS "transaction"' : ''
  const query = `
    SELECT id, created_at AS "receivedAt", message_box AS "messageBox", satoshis, sender, payee, txid,
      output_index AS "outputIndex", derivation_prefix AS "derivationPrefix", derivation_suffix AS "derivationSuffix",
      collected_at AS "collectedAt", last_error AS "lastError" ${beef}
    FROM delivery_fees AS fee WHERE (created_at, id) > (?, ?) ORDER BY created_at, id LIMIT ${withTransactions ? 20 : 1000}`
  const inWords = (time: number): string => new Date(time).toISOString()
  for (let after = [-1, '']; ;) {
    const page = await reader.query<Stored>(query, after)
    if (page.length === 0) return
    for (const { id, receivedAt, collectedAt, ...fee } of page) {
      yield { receivedAt: inWords(receivedAt), ...fee, collectedAt: collectedAt === null ? null : inWords(collectedAt) }
      after = [receivedAt, id]
    }
  }
}
