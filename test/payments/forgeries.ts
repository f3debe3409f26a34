import { MerklePath, P2PKH, PrivateKey, PublicKey, Random, Transaction, Utils, type LockingScript } from '@bsv/sdk'
import type { Person, World } from './world'

export const randomScript = () => new P2PKH().lock(PrivateKey.fromRandom().toAddress())

/** The script and derivation of a PeerPay payment. */
export async function paymentTerms(from: Person, to: Person) {
  const customInstructions = {
    derivationPrefix: Utils.toBase64(Random(16)),
    derivationSuffix: Utils.toBase64(Random(16)),
  }
  const keyID = Object.values(customInstructions).join(' ')
  const { publicKey } = await from.wallet.getPublicKey({ protocolID: [2, '3241645161d8'], keyID, counterparty: to.key })
  return { customInstructions, lockingScript: new P2PKH().lock(PublicKey.fromString(publicKey).toAddress()) }
}

/** A mined coin whose key is at hand, so that a test can build any transaction from it. */
export async function looseCoin({ chain }: World, { wallet }: Person, satoshis = 20_000) {
  const key = PrivateKey.fromRandom()
  const outputs = [
    { satoshis, lockingScript: new P2PKH().lock(key.toAddress()).toHex(), outputDescription: 'A loose coin' },
  ]
  const options = { randomizeOutputs: false, acceptDelayedBroadcast: false }
  const { tx, txid } = await wallet.createAction({ description: 'A loose coin', outputs, options })
  const source = Transaction.fromAtomicBEEF(tx!)
  source.merklePath = (await chain.services.getMerklePath(txid!)).merklePath
  return { key, source }
}

export type LooseCoin = Awaited<ReturnType<typeof looseCoin>>

/** A coin that no block holds, with a proof that says one does. */
export function inventedCoin(): LooseCoin {
  const key = PrivateKey.fromRandom()
  const source = new Transaction(1, [], [{ satoshis: 20_000, lockingScript: new P2PKH().lock(key.toAddress()) }])
  source.merklePath = new MerklePath(1, [
    [
      { offset: 0, hash: Utils.toHex(Random(32)) },
      { offset: 1, hash: source.id('hex'), txid: true },
    ],
  ])
  return { key, source }
}

export async function spend(
  { key, source }: LooseCoin,
  outputs: { satoshis: number; lockingScript: LockingScript }[],
  { copies = 1, lockTime = 0 } = {},
) {
  const input = () => ({
    sourceTransaction: source,
    sourceOutputIndex: 0,
    sequence: lockTime ? 0 : 0xffffffff,
    unlockingScriptTemplate: new P2PKH().unlock(key),
  })
  const transaction = new Transaction(1, Array.from({ length: copies }, input), outputs, lockTime)
  await transaction.sign()
  return transaction
}
