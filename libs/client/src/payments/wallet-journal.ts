import { Beef, type CreateActionOutput } from '@bsv/sdk'
import type { Delivery, JournalEntry, PaymentJournal } from './journal'
import type { Purse, SignedTransaction } from './purse'
import { extractTransaction } from './transactions'

const JOURNAL_BASKET = 'messagebox journal'
/** OP_FALSE OP_RETURN: an output that holds nothing and says nothing. */
const EMPTY_SCRIPT = '006a'
/** Wallet storage has 2,500 characters for an output's instructions, and some wallets encrypt them first. */
const PART_LENGTH = 1500
const MAX_CONTENT_LENGTH = 24_000
const PART = /^(?<id>\S+) (?<index>\d+)\/(?<count>\d+) (?<text>.*)$/s

interface Part {
  outpoint: string
  index: number
  count: number
  text: string
}

/**
 * Keeps each delivery in the wallet, as the private instructions of empty outputs in the very transaction that moves the
 * money. The wallet stores both or neither, so there is no moment at which a crash loses one.
 */
export class WalletJournal implements PaymentJournal {
  constructor(private readonly purse: Purse) {}

  record(...[deliveries, action, transact]: Parameters<PaymentJournal['record']>): Promise<SignedTransaction> {
    return transact({ ...action, outputs: [...(action.outputs ?? []), ...deliveries.flatMap(toOutputs)] })
  }

  async pending(): Promise<JournalEntry[]> {
    const { partsById, beef } = await this.#read('entire transactions')
    const transactions = new Map<string, number[]>()
    const entries: JournalEntry[] = []
    for (const parts of partsById.values()) {
      // A part is missing only where settling has begun.
      if (parts.length !== parts[0]?.count) continue
      const txid = parts[0].outpoint.slice(0, 64)
      const tx = transactions.get(txid) ?? extractTransaction(beef, txid).toAtomicBEEF()
      transactions.set(txid, tx)
      const json = parts.sort((a, b) => a.index - b.index).reduce((joined, { text }) => joined + text, '')
      entries.push({ ...(JSON.parse(json) as Delivery), txid, tx })
    }
    return entries.sort((a, b) => a.createdAt - b.createdAt)
  }

  async settle({ id }: JournalEntry): Promise<void> {
    const { wallet, originator } = this.purse
    for (const { outpoint } of (await this.#read()).partsById.get(id) ?? []) {
      await wallet.relinquishOutput({ basket: JOURNAL_BASKET, output: outpoint }, originator)
    }
  }

  async #read(include?: 'entire transactions'): Promise<{ partsById: Map<string, Part[]>; beef: Beef }> {
    const [partsById, beef] = [new Map<string, Part[]>(), new Beef()]
    for await (const { outputs, BEEF } of this.purse.pages(JOURNAL_BASKET, include)) {
      if (BEEF && outputs.length > 0) beef.mergeBeef(Beef.fromBinary(BEEF))
      for (const { outpoint, customInstructions = '' } of outputs) {
        const { id, index, count, text = '' } = PART.exec(customInstructions)?.groups ?? {}
        if (id)
          partsById.set(id, [
            ...(partsById.get(id) ?? []),
            { outpoint, index: Number(index), count: Number(count), text },
          ])
      }
    }
    return { partsById, beef }
  }
}

function toOutputs(delivery: Delivery): CreateActionOutput[] {
  const tooLong = (delivery.content?.length ?? 0) > MAX_CONTENT_LENGTH
  const json = toAsciiJson(tooLong ? { ...delivery, content: undefined } : delivery)
  const count = Math.ceil(json.length / PART_LENGTH)
  return Array.from({ length: count }, (_, index) => ({
    satoshis: 0,
    lockingScript: EMPTY_SCRIPT,
    outputDescription: 'Record of a pending delivery',
    basket: JOURNAL_BASKET,
    customInstructions: `${delivery.id} ${index}/${count} ${json.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH)}`,
  }))
}

/** With spaces and all beyond ASCII escaped, the text can be cut anywhere, and survives a wallet that trims it. */
function toAsciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^!-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
