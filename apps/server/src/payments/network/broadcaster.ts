import { Injectable } from '@nestjs/common'
import { ApiError } from '../../common/errors'
import { Settings } from '../../config/settings'
import type { Unmined } from '../examiner/questions'
import { bearer, call, deadline, unavailable } from './outside'
import { PUBLIC_SERVICES } from './public-services'

const service = 'The broadcaster'
const WAIT = { 'x-waitfor': 'SEEN_ON_NETWORK', 'x-maxtimeout': '8' }
/** The most ancestors that are broadcast for one payment. */
const MAX_ANCESTORS = 25

/** A node has taken it. ARC also answers 200 for what it has only queued, stored or sent, and the SDK calls that success. */
const TAKEN = new Set(['ACCEPTED_BY_NETWORK', 'SEEN_ON_NETWORK', 'MINED'])
const REFUSED = new Set(['REJECTED', 'DOUBLE_SPEND_ATTEMPTED', 'INVALID', 'MALFORMED'])
const ORPHAN = 'SEEN_IN_ORPHAN_MEMPOOL'

/** Only the network can tell whether a payment's coins are still unspent. */
@Injectable()
export class Broadcaster {
  constructor(private readonly settings: Settings) {}

  /** `unmined` has parents first and the payment last. It is empty where the payment is proven to be in a block. */
  async broadcast(unmined: Unmined[]): Promise<void> {
    const payment = unmined.at(-1)
    if (!payment || (await this.post(payment, deadline()))) return

    // An orphan's coins are long spent, or its sender has left it to us to broadcast the parents.
    if (unmined.length > 1) {
      const signal = deadline()
      for (const ancestor of unmined.slice(-1 - MAX_ANCESTORS, -1)) await this.post(ancestor, signal)
      if (await this.post(payment, signal)) return
    }
    throw new ApiError('ERR_INVALID_PAYMENT', 'The network does not find the coins that the transaction spends.')
  }

  /** True where the network has taken it, and false for an orphan. */
  private async post({ txid, rawTx }: Unmined, signal: AbortSignal): Promise<boolean> {
    const { BSV_NETWORK, ARC_URL = PUBLIC_SERVICES[BSV_NETWORK].arc, ARC_API_KEY } = this.settings
    if (ARC_URL === undefined) throw unavailable('The server has no ARC_URL')
    const headers = { ...WAIT, ...bearer(ARC_API_KEY) }
    const { status, json } = await call({ service, url: `${ARC_URL}/v1/tx`, headers, body: { rawTx } }, signal)
    if (isVerdict(status)) throw refused(`ARC status ${status}`)
    if (status < 200 || status > 299) throw unavailable(`${service} answered HTTP ${status}`)
    if (json.txid !== txid) throw unavailable(`${service} did not answer about this transaction`)

    const txStatus = /^\w{1,40}$/.exec(String(json.txStatus))?.[0].toUpperCase() ?? 'UNKNOWN'
    if (REFUSED.has(txStatus)) throw refused(txStatus)
    if (txStatus === ORPHAN) return false
    if (TAKEN.has(txStatus)) return true
    throw unavailable(`The network has not taken the transaction yet (${txStatus})`)
  }
}

/** ARC's statuses for a transaction that it will not take. 469 means that it could not check the Merkle roots. */
function isVerdict(status: number): boolean {
  return status === 422 || (status >= 460 && status <= 475 && status !== 469)
}

function refused(reason: string): ApiError {
  return new ApiError('ERR_INVALID_PAYMENT', `The network refused the transaction (${reason}).`)
}
