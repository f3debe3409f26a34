import { BigNumber, OP, Spend, type Transaction, type TransactionInput } from '@bsv/sdk'
import type { Context } from '../context'
import { invalidPayment, PaymentError } from './payment-error'

/** A script cannot be paused, so this is about how long one can hold the thread. P2PKH takes milliseconds. */
const SCRIPT_MS = 3000
const BETWEEN_PAUSES_MS = 50
const SPARE_STACK_BYTES = 1_000_000
/** The work of these steps is set by the number on top of the stack. */
const LARGEST_COUNT: Record<number, number> = {
  [OP.OP_NUM2BIN]: SPARE_STACK_BYTES,
  [OP.OP_LSHIFT]: SPARE_STACK_BYTES,
  [OP.OP_LSHIFTNUM]: SPARE_STACK_BYTES,
  [OP.OP_CHECKMULTISIG]: 100,
  [OP.OP_CHECKMULTISIGVERIFY]: 100,
}

/** Checks the scripts and sums of a stranger's transactions. `Transaction.verify` would run for as long as they like. */
export async function checkScripts(transactions: Transaction[], { lifetime, settings }: Context): Promise<void> {
  const deadline = Date.now() + settings.timing.requestMs
  let pausedAt = Date.now()
  for (const transaction of transactions) {
    let balance = -transaction.outputs.reduce((sum, { satoshis = 0 }) => sum + satoshis, 0)
    for (const input of transaction.inputs) {
      balance += checkInput(transaction, input, Math.min(deadline, Date.now() + SCRIPT_MS))
      if (Date.now() - pausedAt < BETWEEN_PAUSES_MS) continue
      await lifetime.sleep(0)
      lifetime.throwIfEnded()
      pausedAt = Date.now()
    }
    if (balance < 0) throw invalidPayment('Its transaction pays out more than it spends.')
  }
}

/** Returns the satoshis that the input brings. */
function checkInput(transaction: Transaction, input: TransactionInput, deadline: number): number {
  const { sourceTXID, sourceOutputIndex, unlockingScript, sequence = 0 } = input
  const { lockingScript, satoshis = 0 } = input.sourceTransaction?.outputs[sourceOutputIndex] ?? {}
  if (!sourceTXID || !unlockingScript || !lockingScript) throw invalidPayment('It spends an output that is not there.')
  const terms = {
    sourceTXID,
    sourceOutputIndex,
    sourceSatoshis: satoshis,
    lockingScript,
    unlockingScript,
    transactionVersion: transaction.version,
    otherInputs: transaction.inputs.filter((other) => other !== input),
    inputIndex: transaction.inputs.indexOf(input),
    inputSequence: sequence,
    outputs: transaction.outputs,
    lockTime: transaction.lockTime,
    // The SDK's own limit would make a large script look like a false one.
    memoryLimit: Infinity,
  }
  let cause: unknown
  try {
    if (new BoundedSpend(terms, deadline).validate()) return satoshis
  } catch (error) {
    if (error instanceof PaymentError) throw error
    cause = error
  }
  throw invalidPayment('A signature or script in its transaction is wrong.', cause)
}

/** Stops between steps when time or memory runs out, and before a single step that would be too long. */
class BoundedSpend extends Spend {
  readonly #stackBytes: number

  constructor(
    terms: ConstructorParameters<typeof Spend>[0],
    private readonly deadline: number,
  ) {
    super(terms)
    const scriptBytes = terms.lockingScript.toUint8Array().length + terms.unlockingScript.toUint8Array().length
    this.#stackBytes = SPARE_STACK_BYTES + 2 * scriptBytes
  }

  override step(): boolean {
    if (Date.now() > this.deadline || this.stackMem + this.altStackMem > this.#stackBytes || this.#nextIsTooLong()) {
      throw new PaymentError('ERR_PAYMENT_TOO_COMPLEX', "The transaction's scripts take too long to check.")
    }
    return super.step()
  }

  #nextIsTooLong(): boolean {
    const { chunks } = this.context === 'UnlockingScript' ? this.unlockingScript : this.lockingScript
    const next = chunks[this.programCounter] ?? this.lockingScript.chunks[0]
    const largest = LARGEST_COUNT[next?.op ?? OP.OP_NOP]
    if (largest === undefined || this.ifStack.includes(false)) return false
    return BigNumber.fromScriptNum(this.stack.at(-1) ?? []).gtn(largest)
  }
}
