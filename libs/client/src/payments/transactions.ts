import { Beef, Utils, type Transaction } from '@bsv/sdk'
import { fromBase64, isByteArray, toNumbers } from 'bsv-messagebox/auth'
import { invalidPayment, PaymentError } from './payment-error'

/** Far beyond any real payment. Each costs a signature check. */
const MAX_UNMINED_INPUTS = 5000
/** Enough for some fifty transactions in one large block, or for thousands of blocks. */
const MAX_PROOF_HASHES = 100_000
/** The SDK does its sums on offsets in 32 bits. */
const MAX_TREE_HEIGHT = 32
/** The Atomic BEEF prefix, the subject's id and the BEEF version. */
const HEADER_BYTES = 40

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
    if (bytes.slice(0, 4).join() !== '1,1,1,1') throw new Error('The prefix is missing.')
    checkProofCost(new StrictReader(bytes, HEADER_BYTES))
    beef = Beef.fromReader(new StrictReader(bytes))
  } catch (cause) {
    throw cause instanceof PaymentError ? cause : invalidPayment('Its transaction is not Atomic BEEF.', cause)
  }
  return extractTransaction(beef, beef.atomicTxid ?? '', MAX_UNMINED_INPUTS)
}

/** BRC-74. To read a proof, the SDK hashes its way to the root from every leaf of the lowest level. */
function checkProofCost(reader: StrictReader): void {
  let hashes = 0
  for (let proofs = reader.readVarIntNum(); proofs > 0; proofs--) {
    reader.readVarIntNum() // The block's height.
    const treeHeight = reader.readUInt8()
    const levels = Array.from({ length: treeHeight }, () => skipLevel(reader))
    hashes += (levels[0] ?? 0) * levels.reduce((sum, leaves) => sum + Math.max(leaves, 1), 0)
    if (treeHeight > MAX_TREE_HEIGHT || hashes > MAX_PROOF_HASHES) {
      throw new PaymentError('ERR_PAYMENT_TOO_COMPLEX', "The transaction's Merkle proofs would take too long to check.")
    }
  }
}

/** Returns the number of leaves: each an offset, flags and, unless it is a duplicate, a hash. */
function skipLevel(reader: StrictReader): number {
  const leaves = reader.readVarIntNum()
  for (let leaf = 0; leaf < leaves; leaf++) {
    reader.readVarIntNum()
    if ((reader.readUInt8() & 1) === 0) reader.read(32)
  }
  return leaves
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
    const [start, value] = [this.pos, super.readVarIntNum(false)]
    // Padded lengths would give one transaction many ids, and so many outpoints.
    const shortest = value < 0xfd ? 1 : value <= 0xffff ? 3 : value <= 0xffffffff ? 5 : 9
    if (this.pos - start !== shortest) throw new RangeError('A number is not in its shortest form.')
    return value
  }

  #available(length: number): number {
    if (this.pos + length > this.bin.length) throw new RangeError('The data ends early.')
    return length
  }
}
