import type { WalletProtocol } from '@bsv/sdk'
import { toRecord } from '../json'
import type { KeyPath } from '../payments/brc29'

export const DEFAULT_BASKET = 'tokens'
export const DEFAULT_PATH: KeyPath = { protocolID: [0, 'token'], keyID: '1', counterparty: 'self' }

/** BRC-43's rules for a protocol's name. With the key id's length, they keep a path within what a wallet stores. */
const PROTOCOL_NAME = /^(?!.* {2})(?!.* protocol$)[a-z0-9][a-z0-9 ]{3,278}[a-z0-9]$/i
const MAX_KEY_ID_JSON = 500

/** Undefined unless every wallet can derive a key from the two. */
export function toKeyPath(protocolID: unknown, keyID: unknown, counterparty: string): KeyPath | undefined {
  const [level, name] = Array.isArray(protocolID) ? (protocolID as unknown[]) : []
  if ((level !== 0 && level !== 1 && level !== 2) || typeof name !== 'string' || !PROTOCOL_NAME.test(name))
    return undefined
  if (
    typeof keyID !== 'string' ||
    keyID === '' ||
    new TextEncoder().encode(JSON.stringify(keyID)).length > MAX_KEY_ID_JSON
  )
    return undefined
  return { protocolID: [level, name] satisfies WalletProtocol, keyID, counterparty }
}

/** The path that a wallet keeps beside a token. */
export function storedPath(customInstructions?: string): KeyPath {
  return { ...DEFAULT_PATH, ...pick(toRecord(customInstructions)) }
}

function pick({ protocolID, keyID, counterparty }: Record<string, unknown>): Partial<KeyPath> {
  return {
    ...(Array.isArray(protocolID) && { protocolID: protocolID as WalletProtocol }),
    ...(typeof keyID === 'string' && { keyID }),
    ...(typeof counterparty === 'string' && { counterparty }),
  }
}
