import { checkMethods } from '../checks'
import type { Context } from '../context'
import { AttachedFees } from './attached-fees'
import { ChainCheck, type ChainOptions } from './chain-check'
import { Collector } from './collector'
import { Courier, type CourierParts } from './courier'
import { Dispatcher } from './dispatcher'
import { checkMaximum } from './fees'
import type { PaymentJournal } from './journal'
import { PaidMessages } from './paid-messages'
import { Purse } from './purse'
import { Transfers } from './transfers'
import { WalletJournal } from './wallet-journal'

export interface MoneyOptions extends ChainOptions {
  /** The most that one call may pay in fees, in satoshis, unless the call names its own. */
  maximumPayment?: number
  /** Where deliveries wait that are paid for. By default in the wallet. */
  journal?: PaymentJournal
}

/** The parts that take money in. They need no messaging, so that messaging can be built on them. */
export interface Income {
  purse: Purse
  chain: ChainCheck
  collector: Collector
  attachedFees: AttachedFees
}

/** The parts that send money out. */
export interface Spending {
  dispatcher: Dispatcher
  transfers: Transfers
  paidMessages: PaidMessages
}

export function assembleIncome(context: Context, { chainTracker, broadcaster }: MoneyOptions): Income {
  if (chainTracker != null) checkMethods(chainTracker, 'chainTracker', 'isValidRootForHeight')
  if (broadcaster != null) checkMethods(broadcaster, 'broadcaster', 'broadcast')
  const purse = new Purse(context.identity)
  const chain = new ChainCheck({ chainTracker, broadcaster }, context)
  const collector = new Collector(purse, chain)
  return { purse, chain, collector, attachedFees: new AttachedFees(collector) }
}

export function assembleSpending(purse: Purse, parts: CourierParts, options: MoneyOptions): Spending {
  const maximumPayment = checkMaximum(options.maximumPayment)
  const journal = options.journal ?? new WalletJournal(purse)
  checkMethods(journal, 'journal', 'record', 'pending', 'settle')
  const courier = new Courier(parts)
  const dispatcher = new Dispatcher(purse, journal, courier)
  return {
    dispatcher,
    transfers: new Transfers(purse, dispatcher, courier, maximumPayment),
    paidMessages: new PaidMessages(parts, purse, dispatcher, maximumPayment),
  }
}
