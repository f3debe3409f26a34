import type { Broadcaster, BroadcastFailure, BroadcastResponse, ChainTracker, Transaction } from '@bsv/sdk'
import type { Context } from '../context'
import { invalidPayment, PaymentError } from './payment-error'
import { checkScripts } from './script-check'

export interface ChainOptions {
  /** Checks the Merkle proofs of incoming payments and tokens. */
  chainTracker?: ChainTracker
  /** Broadcasts incoming payments and tokens: the only way to find a double spend. */
  broadcaster?: Broadcaster
}

const FINAL_SEQUENCE = 0xffffffff
/** A lock time below this is a block height, and from here on a Unix time. */
const FIRST_LOCK_TIMESTAMP = 500_000_000
/** ARC's verdicts on the transaction itself. Any other failure may be the service's, and may pass. */
const REFUSALS = /^(DOUBLE_SPEND_ATTEMPTED|REJECTED|INVALID|MALFORMED|46[1-4])$/

/** Decides whether a stranger's transaction is real. A wallet's `internalizeAction` does not. */
export class ChainCheck {
  constructor(
    private readonly chain: ChainOptions,
    private readonly context: Context,
  ) {}

  async verify(transaction: Transaction): Promise<void> {
    const { proven, unmined } = lineageOf(transaction)
    for (const ancestor of unmined) await this.#checkFinal(ancestor)
    await checkScripts(unmined, this.context)
    for (const ancestor of proven) await this.#checkProof(ancestor)
    if (!transaction.merklePath) await this.#broadcast(transaction, unmined)
  }

  /** Until its lock time has passed, the sender can replace a transaction with another. */
  async #checkFinal({ lockTime, inputs }: Transaction): Promise<void> {
    if (lockTime === 0 || inputs.every((input) => input.sequence === FINAL_SEQUENCE)) return
    const now =
      lockTime >= FIRST_LOCK_TIMESTAMP
        ? Date.now() / 1000
        : await this.#ask(async () => this.chain.chainTracker?.currentHeight())
    if (lockTime > (now ?? 0))
      throw new PaymentError('ERR_PAYMENT_UNPROVEN', 'The transaction is not known to be final yet.')
  }

  async #checkProof(transaction: Transaction): Promise<void> {
    const { chainTracker } = this.chain
    if (!chainTracker) return
    if (await this.#ask(async () => transaction.merklePath?.verify(transaction.id('hex'), chainTracker))) return
    // Not called invalid: a tracker that is a block behind says the same of an honest proof.
    throw new PaymentError('ERR_PAYMENT_UNPROVEN', "The chain tracker does not know the transaction's Merkle proof.")
  }

  async #broadcast(transaction: Transaction, unmined: Transaction[]): Promise<void> {
    const post = (what: Transaction): Promise<BroadcastResponse | BroadcastFailure | undefined> =>
      this.#ask(async () => this.chain.broadcaster?.broadcast(what))
    let result = await post(transaction)
    // The sender has kept an ancestor back. The last of them to be posted is the transaction itself.
    if (result?.status === 'error' && /orphan/i.test(`${result.code} ${result.description}`)) {
      for (const ancestor of unmined) result = await post(ancestor)
    }
    if (result === undefined) return
    if (result.status === 'success') {
      if (result.competingTxs?.length)
        throw new PaymentError('ERR_PAYMENT_UNPROVEN', 'Another transaction competes for its coins.')
      return
    }
    if (REFUSALS.test(result.code))
      throw invalidPayment(`The network refused its transaction (${result.code}).`, result)
    throw unavailable(result)
  }

  /** The SDK's trackers and broadcasters have no time limit of their own. */
  async #ask<Answer>(question: () => Promise<Answer>): Promise<Answer> {
    const { lifetime, settings } = this.context
    const answer = question().catch((cause: unknown) => Promise.reject(unavailable(cause)))
    if (await lifetime.waitFor(answer, settings.timing.requestMs)) return answer
    lifetime.throwIfEnded()
    throw unavailable(new Error(`No answer came in ${settings.timing.requestMs} ms.`))
  }
}

/** Parents come before their children. */
function lineageOf(subject: Transaction): { proven: Transaction[]; unmined: Transaction[] } {
  const [seen, proven, unmined] = [new Set<Transaction>(), [] as Transaction[], [] as Transaction[]]
  const visit = (transaction?: Transaction): void => {
    if (!transaction || seen.has(transaction)) return
    seen.add(transaction)
    if (transaction.merklePath) return void proven.push(transaction)
    for (const input of transaction.inputs) visit(input.sourceTransaction)
    unmined.push(transaction)
  }
  visit(subject)
  return { proven, unmined }
}

function unavailable(cause: unknown): PaymentError {
  return new PaymentError('ERR_PAYMENT_UNAVAILABLE', 'The chain tracker or broadcaster gave no verdict. Try again.', {
    cause,
  })
}
