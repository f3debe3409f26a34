import { Hash, P2PKH, type WalletProtocol } from '@bsv/sdk'
import { randomBytes, toBase64 } from 'bsv-messagebox/auth'
import { invalidPayment } from './payment-error'

const BRC29: WalletProtocol = [2, '3241645161d8']
/** Wallets store each part in 200 characters. */
const DERIVATION_PART = /^[A-Za-z0-9+/]{1,198}={0,2}$/

/** What picks one BRC-29 key out of all that two parties share. */
export interface Derivation {
  derivationPrefix: string
  derivationSuffix: string
}

export interface KeyPath {
  protocolID: WalletProtocol
  keyID: string
  counterparty: string
}

export function randomDerivation(): Derivation {
  return { derivationPrefix: toBase64(randomBytes(18)), derivationSuffix: toBase64(randomBytes(18)) }
}

export function parseDerivation(value: unknown): Derivation {
  const { derivationPrefix, derivationSuffix } = (value ?? {}) as Record<string, unknown>
  if (isPart(derivationPrefix) && isPart(derivationSuffix)) return { derivationPrefix, derivationSuffix }
  throw invalidPayment('Its derivation prefix and suffix must be base64.')
}

function isPart(value: unknown): value is string {
  return typeof value === 'string' && DERIVATION_PART.test(value)
}

export function paymentKeyPath({ derivationPrefix, derivationSuffix }: Derivation, counterparty: string): KeyPath {
  return { protocolID: BRC29, keyID: `${derivationPrefix} ${derivationSuffix}`, counterparty }
}

/** The P2PKH script for a public key, as hex. */
export function payToKey(publicKey: string): string {
  return new P2PKH().lock(Hash.hash160(publicKey, 'hex')).toHex()
}
