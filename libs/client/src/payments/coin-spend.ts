import { PushDrop } from '@bsv/sdk'
import { fromHex, toNumbers } from 'bsv-messagebox/auth'
import { paymentKeyPath } from './brc29'
import type { Coin } from './collector'
import type { Action, Purse } from './purse'

const P2PKH_UNLOCK_BYTES = 108

/** The part of an action that spends a payment which the wallet has not taken. */
export function spendOf(coin: Coin, purse: Purse): Pick<Action, 'inputBEEF' | 'inputs' | 'unlock'> {
  const path = paymentKeyPath(coin.derivation, coin.sender)
  return {
    inputBEEF: coin.beef,
    inputs: [
      { outpoint: coin.outpoint, inputDescription: 'The payment to return', unlockingScriptLength: P2PKH_UNLOCK_BYTES },
    ],
    unlock: async (transaction, index) => {
      // The SDK's P2PKH template wants the private key. PushDrop's has the wallet make the same signature.
      const signer = new PushDrop(purse.wallet, purse.originator).unlock(path.protocolID, path.keyID, path.counterparty)
      const script = await signer.sign(transaction, index)
      script.writeBin(toNumbers(fromHex(await purse.publicKey(path, 'ours'))))
      return script
    },
  }
}
