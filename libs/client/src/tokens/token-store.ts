import { Beef, LockingScript, PushDrop, type CreateActionOutput, type WalletOutput } from '@bsv/sdk'
import { fromNumbers } from 'bsv-messagebox/auth'
import { checkText } from '../checks'
import { tryParse } from '../json'
import type { KeyPath } from '../payments/brc29'
import { PaymentError } from '../payments/payment-error'
import type { Action, Purse } from '../payments/purse'
import { extractTransaction } from '../payments/transactions'
import { storedPath } from './token-path'
import { parseTokenScript } from './token-script'
import type { RedeemTokenOptions, TokenDetail } from './token-types'

const SIGNATURE_BYTES = 73

export interface HeldToken {
  satoshis: number
  path: KeyPath
  fields: number[][]
  /** The part of an action that spends it. */
  spend: Pick<Action, 'inputBEEF' | 'inputs' | 'unlock'>
}

/** The tokens in a wallet's baskets, and their encryption. */
export class TokenStore {
  constructor(private readonly purse: Purse) {}

  async list(basket: string): Promise<TokenDetail[]> {
    const details: TokenDetail[] = []
    for await (const { outputs } of this.purse.pages(checkText(basket, 'basket'), 'locking scripts')) {
      for (const { outpoint, satoshis, lockingScript = '', customInstructions } of outputs) {
        const [field] = parseTokenScript(LockingScript.fromHex(lockingScript))?.fields ?? []
        const path = storedPath(customInstructions)
        if (field) details.push({ outpoint, satoshis, data: toData(await this.decrypt(field, path)), ...path })
      }
    }
    return details
  }

  async find({ basket, outpoint }: RedeemTokenOptions): Promise<HeldToken> {
    checkText(outpoint, 'outpoint')
    for await (const { outputs, BEEF = [] } of this.purse.pages(checkText(basket, 'basket'), 'entire transactions')) {
      const output = outputs.find((candidate) => candidate.outpoint === outpoint)
      if (output) return this.#open(output, Beef.fromBinary(BEEF))
    }
    throw new PaymentError('ERR_TOKEN_NOT_FOUND', 'The basket holds no unspent token at that outpoint.')
  }

  async output(fields: number[][], path: KeyPath, satoshis: number): Promise<CreateActionOutput> {
    const { protocolID, keyID, counterparty } = path
    const script = await this.#pushDrop.lock(fields, protocolID, keyID, counterparty, counterparty === 'self', false)
    return {
      satoshis,
      lockingScript: script.toHex(),
      outputDescription: 'PushDrop token',
      customInstructions: JSON.stringify(path),
    }
  }

  async encrypt(plaintext: number[], path: KeyPath): Promise<number[]> {
    return Array.from((await this.purse.keys.encrypt({ ...path, plaintext }, this.purse.originator)).ciphertext)
  }

  /** Undefined where the field is not for us. Early tokens of one's own were encrypted for `anyone`. */
  async decrypt(ciphertext: number[], path: KeyPath): Promise<number[] | undefined> {
    for (const counterparty of path.counterparty === 'self' ? ['self', 'anyone'] : [path.counterparty]) {
      const opened = await this.purse.keys
        .decrypt({ ...path, counterparty, ciphertext }, this.purse.originator)
        .catch(() => undefined)
      if (opened) return opened.plaintext
    }
    return undefined
  }

  /** Throws if the wallet will not decrypt under this path at all. */
  async checkDecrypts(path: KeyPath): Promise<void> {
    await this.purse.keys.decrypt({ ...path, ciphertext: await this.encrypt([0], path) }, this.purse.originator)
  }

  get #pushDrop(): PushDrop {
    return new PushDrop(this.purse.wallet, this.purse.originator)
  }

  async #open({ outpoint, satoshis, customInstructions }: WalletOutput, beef: Beef): Promise<HeldToken> {
    const [txid = '', index] = outpoint.split('.')
    const source = extractTransaction(beef, txid)
    const path = storedPath(customInstructions)
    const script = parseTokenScript(source.outputs[Number(index)]?.lockingScript ?? new LockingScript())
    if (script?.lockingKey !== (await this.purse.publicKey(path, 'ours'))) {
      throw new PaymentError('ERR_INVALID_TOKEN', 'That output is not a PushDrop token locked to us.')
    }
    const spend: HeldToken['spend'] = {
      inputBEEF: source.toBEEF(),
      inputs: [{ outpoint, inputDescription: 'PushDrop token', unlockingScriptLength: SIGNATURE_BYTES }],
      unlock: (transaction, index) =>
        this.#pushDrop.unlock(path.protocolID, path.keyID, path.counterparty).sign(transaction, index),
    }
    return { satoshis, path, fields: script.fields, spend }
  }
}

function toData(plaintext?: number[]): unknown {
  return plaintext ? tryParse(new TextDecoder().decode(fromNumbers(plaintext))) : null
}
