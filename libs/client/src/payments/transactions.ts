import { Beef, Utils, type Transaction } from '@bsv/sdk'
import { fromBase64, isByteArray, toNumbers } from 'bsv-messagebox/auth'
import { invalidPayment, PaymentError } from './payment-error'

/** Far beyond any real payment. Each costs a signature check. */
const MAX_UNMINED_INPUTS = 5000

/** Bytes from an array, from base64, or from the object with numeric keys that JSON makes of a `Uint8Array`. */
export function decodeTransaction(encoded: unknown): number[] {
  const bytes = toList(encoded)
  if (!isByteArray(bytes) || bytes.length === 0) throw invalidPayment('Its transaction is not a list of bytes.')
  return bytes
}

function toList(encoded: unknown): unknown {
  if (Array.isArray(encoded)) return encoded
  if (encoded instanceof Uint8Array) return toNumbers(encoded)
  if (typeof encoded === 'string') {
    try {
      return toNumbers(fromBase64(encoded))
    } catch {
      return undefined
    }
  }
  if (typeof encoded !== 'object' || encoded === null) return undefined
  return Object.keys(encoded).every((key, index) => key === String(index)) ? Object.values(encoded) : undefined
}

/** The subject of a stranger's Atomic BEEF, joined to its ancestors and their proofs. */
export function parseAtomicBeef(bytes: number[]): Transaction {
  let beef: Beef
  try {
    beef = Beef.fromReader(new StrictReader(bytes))
  } catch (cause) {
    throw invalidPayment('Its transaction is not Atomic BEEF.', cause)
  }
  if (beef.atomicTxid === undefined) throw invalidPayment('Its transaction is BEEF, but not Atomic BEEF.')
  return extractTransaction(beef, beef.atomicTxid, MAX_UNMINED_INPUTS)
}

/** The SDK's own walk visits a shared ancestor once for each path to it, which takes exponential time. */
export function extractTransaction(beef: Beef, txid: string, maxInputs = Infinity): Transaction {
  const proofs = new Map(beef.bumps.flatMap((bump) => bump.path[0]?.map((leaf) => [leaf.hash, bump] as const) ?? []))
  const find = (id = ''): Transaction => {
    const transaction = beef.findTxid(id)?.tx
    if (!transaction) throw invalidPayment('Its BEEF lacks the transaction or one of its ancestors.')
    transaction.merklePath = proofs.get(id)
    return transaction
  }

  const subject = find(txid)
  const lineage = new Set([subject])
  const spent = new Set<string>()
  for (const transaction of lineage) {
    if (transaction.merklePath) continue
    for (const input of transaction.inputs) {
      const outpoint = `${input.sourceTXID}.${input.sourceOutputIndex}`
      if (spent.has(outpoint)) throw invalidPayment('It spends one coin twice.')
      if (spent.add(outpoint).size > maxInputs) {
        throw new PaymentError(
          'ERR_PAYMENT_TOO_COMPLEX',
          `The transaction and its unmined ancestors have over ${maxInputs} inputs.`,
        )
      }
      lineage.add((input.sourceTransaction = find(input.sourceTXID)))
    }
  }
  return subject
}

/** The SDK's reader runs on past the end, so that a few bytes can claim billions of inputs. */
export class StrictReader extends Utils.ReaderUint8Array {
  override read(length = 0): Uint8Array {
    return super.read(this.#available(length))
  }

  override readReverse(length = 0): Uint8Array {
    return super.readReverse(this.#available(length))
  }

  override readVarIntNum(): number {
    this.#available(1)
    return super.readVarIntNum(false)
  }

  #available(length: number): number {
    if (this.pos + length > this.bin.length) throw new RangeError('The data ends early.')
    return length
  }
}
