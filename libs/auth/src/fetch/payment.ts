import type { WalletProtocol } from '@bsv/sdk'
import { ripemd160 } from '@noble/hashes/legacy.js'
import { fromHex, fromNumbers, toBase64, toHex } from '../bytes'
import type { AuthWallet } from '../certificates/present'
import { defaultBackend } from '../crypto/default-backend'
import { AuthError, reasonOf, type HttpPayment } from '../errors'
import { newMessageNonce } from '../protocol/messages'
import { explain } from './http'
import type { SignedAnswer } from './origin-client'

const PAYMENT_VERSION = '1.0'
const BRC29: WalletProtocol = [2, '3241645161d8']

export type Challenge = Pick<HttpPayment, 'satoshis' | 'serverIdentityKey' | 'derivationPrefix'>

/** BRC-105: the terms in a signed 402. */
export function parseChallenge(answer: SignedAnswer): Challenge {
  const price = answer.headers['x-bsv-payment-satoshis-required'] ?? ''
  const derivationPrefix = answer.headers['x-bsv-payment-derivation-prefix'] ?? ''
  const refuse = (header: string, expectation: string): never => {
    throw new AuthError(
      'ERR_PAYMENT_REQUIRED',
      `The 402's x-bsv-payment-${header} must be ${expectation}.`,
      explain(answer),
    )
  }
  if (answer.headers['x-bsv-payment-version'] !== PAYMENT_VERSION) refuse('version', PAYMENT_VERSION)
  if (!/^[1-9]\d{0,14}$/.test(price)) refuse('satoshis-required', 'a whole number above 0')
  if (!/^[!-~]{1,256}$/.test(derivationPrefix)) refuse('derivation-prefix', '1 to 256 printable characters')
  return { satoshis: Number(price), serverIdentityKey: answer.serverIdentityKey, derivationPrefix }
}

/** Spends: the first output of the transaction pays the server's BRC-29 key. */
export async function createPayment(
  wallet: AuthWallet,
  challenge: Challenge,
  origin: string,
  originator?: string,
): Promise<HttpPayment> {
  const { satoshis, serverIdentityKey: payee, derivationPrefix } = challenge
  const derivationSuffix = newMessageNonce()
  try {
    if (!wallet.createAction) throw new Error('it holds no coins.')
    const keyID = `${derivationPrefix} ${derivationSuffix}`
    const { publicKey } = await wallet.getPublicKey({ protocolID: BRC29, keyID, counterparty: payee }, originator)
    const output = {
      satoshis,
      lockingScript: `76a914${toHex(ripemd160(defaultBackend.sha256(fromHex(publicKey))))}88ac`,
      customInstructions: JSON.stringify({ derivationPrefix, derivationSuffix, payee }),
      outputDescription: 'Paid HTTP request',
    }
    const options = { randomizeOutputs: false, acceptDelayedBroadcast: false }
    const { tx } = await wallet.createAction({ description: `Pay ${origin}`, outputs: [output], options }, originator)
    if (!tx) throw new Error('it returned no transaction.')
    return { ...challenge, derivationSuffix, transaction: toBase64(fromNumbers(tx)) }
  } catch (cause) {
    const message = `${origin} asks for ${satoshis} satoshis, and the wallet did not pay: ${reasonOf(cause)}`
    throw new AuthError('ERR_PAYMENT_REQUIRED', message, { cause, status: 402 })
  }
}

export function paymentHeader({ derivationPrefix, derivationSuffix, transaction }: HttpPayment): string {
  return JSON.stringify({ derivationPrefix, derivationSuffix, transaction })
}
