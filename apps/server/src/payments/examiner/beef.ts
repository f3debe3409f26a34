import { Beef, Transaction } from '@bsv/sdk'
import type { BlockRoot, Coin, Findings, Unmined } from './questions'

const MAX_BLOCKS = 500
const FINAL_SEQUENCE = 0xffffffff
const P2PKH_HEX_LENGTH = 50

/** What is wrong with a payment, in words for its sender. The SDK's own errors quote whole scripts. */
export class Flaw extends Error {}

export function read(bytes: Uint8Array, outputIndexes: number[]): Findings['read'] {
  const { beef, subject } = parse(bytes)
  // The whole of it has to hold, since the recipient's wallet checks the whole.
  const { valid, roots } = beef.verifyValid()
  if (!valid) throw new Flaw('The BEEF lacks a source transaction or a proof, or its proofs disagree.')
  for (const bump of beef.bumps) {
    const root = bump.computeRoot()
    if ((roots[bump.blockHeight] ??= root) !== root) throw new Flaw('Two proofs disagree about one block.')
  }
  if (beef.bumps.length > MAX_BLOCKS) throw new Flaw(`The BEEF holds more than ${MAX_BLOCKS} proofs.`)

  if (link(beef, subject).length > 0 && isReplaceable(subject)) {
    throw new Flaw('The transaction is not final: it has a lock time and an open sequence number.')
  }
  return {
    outputs: outputIndexes.map((index) => coinOf(subject, index)),
    roots: Object.entries(roots).map(([height, merkleRoot]): BlockRoot => ({
      blockHeight: Number(height),
      merkleRoot,
    })),
  }
}

export async function verify(bytes: Uint8Array): Promise<Unmined[]> {
  const { beef, subject } = parse(bytes)
  const unmined = link(beef, subject).map((tx) => ({ txid: tx.id('hex'), rawTx: tx.toHexEF() }))
  if (await subject.verify('scripts only').catch(() => false)) return unmined
  throw new Flaw('A script fails, or a transaction spends more than its inputs hold.')
}

function parse(bytes: Uint8Array): { beef: Beef; subject: Transaction } {
  const beef = Beef.fromBinary(bytes)
  const subject = beef.findTxid(beef.atomicTxid ?? '')?.tx
  if (!subject) throw new Flaw('The BEEF does not hold the transaction that it names.')
  // Padded lengths would give one transaction many ids, and so many outpoints.
  const { version, inputs, outputs, lockTime } = subject
  if (new Transaction(version, inputs, outputs, lockTime).id('hex') !== beef.atomicTxid) {
    throw new Flaw('The transaction is not encoded in the shortest form.')
  }
  return { beef, subject }
}

/**
 * Gives each transaction its proof or its sources, and returns those without a proof, parents first.
 * `Beef.findAtomicTransaction` walks every path, which doubles with each parent that is spent twice.
 */
function link(beef: Beef, subject: Transaction): Transaction[] {
  const seen = new Set<Transaction>()
  const unmined: Transaction[] = []
  const visit = (tx: Transaction): void => {
    if (seen.has(tx)) return
    seen.add(tx)
    tx.merklePath = beef.findBump(tx.id('hex'))
    if (tx.merklePath) return
    if (tx.inputs.length === 0) throw new Flaw('A transaction has neither inputs nor a proof.')
    for (const input of tx.inputs) {
      const source = beef.findTxid(input.sourceTXID ?? '')?.tx
      if (!source?.outputs[input.sourceOutputIndex]) throw new Flaw('An input spends an output that is not there.')
      input.sourceTransaction = source
      visit(source)
    }
    unmined.push(tx)
  }
  visit(subject)
  return unmined
}

function isReplaceable({ lockTime, inputs }: Transaction): boolean {
  return lockTime !== 0 && inputs.some(({ sequence }) => sequence !== FINAL_SEQUENCE)
}

function coinOf({ outputs }: Transaction, index: number): Coin {
  const output = outputs[index]
  if (!output) throw new Flaw(`The transaction has no output ${index}.`)
  const script = output.lockingScript.toHex()
  if (script.length !== P2PKH_HEX_LENGTH || !output.satoshis) throw new Flaw(`Output ${index} is no P2PKH payment.`)
  return { satoshis: output.satoshis, script }
}
