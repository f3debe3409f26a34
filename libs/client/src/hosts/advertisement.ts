import { Beef, PushDrop, type WalletProtocol } from '@bsv/sdk'
import { fromNumbers, isByteArray, KeyWallet, toHex, toUtf8 } from 'bsv-messagebox/auth'
import { toHost } from '../checks'
import { StrictReader } from '../payments/transactions'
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
    const { beef, outputIndex } = output as { beef: unknown; outputIndex: number }
    if (!isByteArray(beef) && !(beef instanceof Uint8Array)) return undefined
    const parsed = Beef.fromReader(new StrictReader(beef))
    const transaction = (parsed.atomicTxid === undefined ? parsed.txs.at(-1) : parsed.findTxid(parsed.atomicTxid))?.tx
    const lockingScript = Number.isInteger(outputIndex) && transaction?.outputs[outputIndex]?.lockingScript
    if (!transaction || !lockingScript) return undefined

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

export function outpointOf({ txid, outputIndex }: AdvertisementToken): string {
  return `${txid}.${outputIndex}`
}
