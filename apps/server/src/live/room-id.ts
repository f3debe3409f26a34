import { toIdentityKey } from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'

/** No spelling of a key holds a hyphen, so the first one ends it. A box name may hold more. */
export function splitRoomId(roomId: unknown): { key: string; messageBox: string } {
  const hyphen = typeof roomId === 'string' ? roomId.indexOf('-') : -1
  if (typeof roomId !== 'string' || hyphen === -1) throw new ApiError('ERR_INVALID_ROOM')
  return { key: roomId.slice(0, hyphen), messageBox: roomId.slice(hyphen + 1) }
}

export function spells(spelling: unknown, identityKey: string): boolean {
  return spelling === identityKey || toIdentityKey(spelling) === identityKey
}

/** A name that the client gave, where it is fit to be sent back. */
export function echo(name: unknown): string | undefined {
  return typeof name === 'string' && name.length <= 2048 ? name : undefined
}
