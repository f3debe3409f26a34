import type { WalletProtocol } from '@bsv/sdk'
import { AuthError } from '../errors'

const MAX_KEY_ID_LENGTH = 800

/** BRC-43: the string that selects one child key, `<security level>-<protocol>-<key id>`. */
export function invoiceNumber(protocolID: WalletProtocol | undefined, keyID: string | undefined): string {
  if (!Array.isArray(protocolID) || typeof protocolID[1] !== 'string') refuse('protocolID must be [level, name].')
  const [level, name] = [protocolID[0], protocolID[1].trim().toLowerCase()]
  const longestName = name.startsWith('specific linkage revelation ') ? 430 : 400

  if (![0, 1, 2].includes(level)) refuse('The security level of a protocol must be 0, 1 or 2.')
  if (name.length < 5 || name.length > longestName) refuse(`A protocol name must have 5 to ${longestName} characters.`)
  if (!/^[a-z0-9]+( [a-z0-9]+)*$/.test(name)) refuse('A protocol name holds only letters, digits and single spaces.')
  if (name.endsWith(' protocol')) refuse('A protocol name must not end in " protocol".')
  if (typeof keyID !== 'string' || keyID === '' || keyID.length > MAX_KEY_ID_LENGTH) {
    refuse(`keyID must have 1 to ${MAX_KEY_ID_LENGTH} characters.`)
  }
  return `${level}-${name}-${keyID}`
}

function refuse(reason: string): never {
  throw new AuthError('ERR_INVALID_PARAMETER', reason)
}
