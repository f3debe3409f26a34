import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import { KeyDeriver, MerklePath, P2PKH, PrivateKey, Transaction, type LockingScript } from '@bsv/sdk'

// Payments built by hand, so that a test can get any part of one wrong, and services that say what they are told to.

export interface Fee {
  to: string
  satoshis: number
  /** The sender's key, for a delivery fee. Recipients' fees come from the "anyone" key. */
  from?: PrivateKey
}

const key = PrivateKey.fromRandom()
export const OURS = new P2PKH().lock(key.toAddress())

/** A transaction with a proof, whose one output can be spent. */
export function coin(lockingScript: LockingScript = OURS) {
  const input = { sourceTXID: randomBytes(32).toString('hex'), sourceOutputIndex: 0, unlockingScript: OURS }
  return mined(new Transaction(1, [input], [{ satoshis: 100_000, lockingScript }]))
}

export function mined(tx: Transaction) {
  const sibling = { offset: 0, hash: randomBytes(32).toString('hex') }
  tx.merklePath = new MerklePath(1000, [[sibling, { offset: 1, hash: tx.id('hex'), txid: true }]])
  return tx
}

export function spending(sourceTransaction: Transaction, indexes = [0]) {
  const inputs = indexes.map((sourceOutputIndex) => {
    // A template remembers the amount of the first input that it signs, so each input has its own.
    const unlockingScriptTemplate = new P2PKH().unlock(key)
    return { sourceTransaction, sourceOutputIndex, sequence: 0xffffffff, unlockingScriptTemplate }
  })
  return new Transaction(1, inputs)
}

export function outputFor({ to, satoshis, from }: Fee) {
  const deriver = new KeyDeriver(from ?? 'anyone')
  const [derivationPrefix, derivationSuffix] = [randomBytes(16).toString('base64'), randomBytes(16).toString('base64')]
  const payee = deriver.derivePublicKey([2, '3241645161d8'], `${derivationPrefix} ${derivationSuffix}`, to)
  const paymentRemittance = { derivationPrefix, derivationSuffix, senderIdentityKey: deriver.identityKey }
  return { satoshis, lockingScript: new P2PKH().lock(payee.toAddress()), paymentRemittance }
}

/** Adds the fees to `tx`, signs it, lets `alter` at it, and gives the `payment` of a send. */
export async function pay(fees: Fee[], tx = spending(coin()), alter: (tx: Transaction) => unknown = () => {}) {
  const outputs = fees.map(outputFor).map(({ paymentRemittance, ...output }) => {
    tx.addOutput(output)
    return { outputIndex: tx.outputs.length - 1, protocol: 'wallet payment', paymentRemittance }
  })
  await tx.sign()
  alter(tx)
  const { version, inputs, lockTime, merklePath } = tx
  // A new object, because a transaction remembers its bytes.
  const final = new Transaction(version, inputs, tx.outputs, lockTime, {}, merklePath)
  return { tx: final.toAtomicBEEF(), outputs, description: 'A message fee' }
}

export type Said = { status?: number; body?: object | string } | 'reset'

/** A Block Headers Service and an ARC that approve of everything, except where a script says otherwise. */
export class ScriptedServices {
  url = ''
  readonly headers: Said[] = []
  readonly arc: Said[] = []
  readonly broadcasts: string[] = []
  readonly authorizations = new Set<string | undefined>()

  private readonly server = createServer(async (request, response) => {
    const { rawTx } = (await json(request)) as { rawTx?: string }
    this.authorizations.add(request.headers.authorization)
    const txid = rawTx && Transaction.fromHexEF(rawTx).id('hex')
    if (txid) this.broadcasts.push(txid)
    const said = (txid ? this.arc : this.headers).shift() ?? {}
    if (said === 'reset') return void request.socket.destroy()
    const usual = txid ? { txid, txStatus: 'SEEN_ON_NETWORK' } : { confirmationState: 'CONFIRMED' }
    const body = typeof said.body === 'string' ? said.body : JSON.stringify({ ...usual, ...said.body })
    response.writeHead(said.status ?? 200).end(body)
  })

  async start() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening')
    this.url = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`
    return this
  }

  reset() {
    for (const list of [this.headers, this.arc, this.broadcasts]) list.length = 0
  }

  async close() {
    this.server.closeAllConnections()
    await once(this.server.close(), 'close')
  }
}
