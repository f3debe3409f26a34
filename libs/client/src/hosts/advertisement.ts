import { PushDrop, Transaction, type WalletProtocol } from '@bsv/sdk'
import { fromNumbers, KeyWallet, toHex, toUtf8 } from 'bsv-messagebox/auth'
import { toHost } from '../checks'
import type { AdvertisementToken } from '../types/messages'

export const ADVERTISEMENT_PROTOCOL: WalletProtocol = [1, 'messagebox advertisement']
export const ADVERTISEMENT_KEY_ID = '1'

const MAX_HOST_BYTES = 2048

let anyone: KeyWallet | undefined

/**
 * The advertisement in an overlay's output, if `identityKey` signed it and alone can spend it. Anybody can put
 * anything on an overlay, so all else is undefined.
 */
export async function readAdvertisement(output: unknown, identityKey: string): Promise<AdvertisementToken | undefined> {
  try {
    const { beef, outputIndex } = output as { beef: number[]; outputIndex: number }
    const transaction = Transaction.fromBEEF(beef)
    const lockingScript = Number.isInteger(outputIndex) && transaction.outputs[outputIndex]?.lockingScript
    if (!lockingScript) return undefined

    const { fields, lockingPublicKey } = PushDrop.decode(lockingScript)
    const [keyField, hostField, signature] = fields
    if (!keyField || !hostField || !signature || fields.length > 3 || hostField.length > MAX_HOST_BYTES)
      return undefined
    const host = toHost(toUtf8(fromNumbers(hostField)))
    if (host === undefined || toHex(fromNumbers(keyField)) !== identityKey) return undefined

    anyone ??= new KeyWallet('anyone')
    const key = { protocolID: ADVERTISEMENT_PROTOCOL, keyID: ADVERTISEMENT_KEY_ID, counterparty: identityKey }
    if ((await anyone.getPublicKey(key)).publicKey !== lockingPublicKey.toString()) return undefined
    await anyone.verifySignature({ ...key, data: [...keyField, ...hostField], signature })
    return { host, txid: transaction.id('hex'), outputIndex, lockingScript, beef }
  } catch {
    return undefined
  }
}
