import { toIdentityKey } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import { MessageBoxError } from './errors'
import { isObject } from './json'

/** Checking that a key is on the curve takes a square root, and the same few keys come again and again. */
const knownKeys = new LRUCache<string, string>({ max: 1000 })

export function checkIdentityKey(spelling: unknown, name: string, code = 'ERR_INVALID_PUBLIC_KEY'): string {
  const known = typeof spelling === 'string' ? knownKeys.get(spelling) : undefined
  if (known !== undefined) return known
  const identityKey = toIdentityKey(spelling)
  if (identityKey === undefined) {
    throw new MessageBoxError(code, `${name} must be a secp256k1 public key, as hex or did:bsv:<hex>.`)
  }
  knownKeys.set(spelling as string, identityKey)
  return identityKey
}

export function checkRecipient(spelling: unknown): string {
  if (spelling == null || spelling === '') {
    throw new MessageBoxError('ERR_RECIPIENT_REQUIRED', 'A message needs a recipient.')
  }
  return checkIdentityKey(spelling, 'The recipient', 'ERR_INVALID_RECIPIENT_KEY')
}

export function checkText(value: unknown, name: string, code = 'ERR_INVALID_PARAMETER'): string {
  if (typeof value === 'string' && value.trim() !== '') return value
  throw new MessageBoxError(code, `${name} must be a string that is not empty.`)
}

/** Servers trim box names, and a room must be named as they name it. */
export function checkMessageBox(messageBox: unknown): string {
  return checkText(messageBox, 'messageBox', 'ERR_INVALID_MESSAGEBOX').trim()
}

export function checkList<Item>(list: Item[], name: string, code: string): Item[] {
  if (Array.isArray(list) && list.length > 0) return list
  throw new MessageBoxError(code, `${name} must be an array that is not empty.`)
}

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== 'function') throw new MessageBoxError('ERR_INVALID_PARAMETER', `${name} must be a function.`)
}

export function checkMethods(value: unknown, name: string, ...methods: string[]): void {
  for (const method of methods) checkFunction(Reflect.get(Object(value) as object, method), `${name}.${method}`)
}

/** For the named arguments of a call, which plain JavaScript lets a caller leave out or pass one by one. */
export function checkObject<Fields extends object>(value: Fields, name = 'The argument'): Fields {
  if (isObject(value)) return value
  throw new MessageBoxError('ERR_INVALID_PARAMETER', `${name} must be an object with named fields.`)
}

export function checkSignal(signal?: AbortSignal): AbortSignal | undefined {
  if (signal != null) checkMethods(signal, 'signal', 'addEventListener')
  return signal ?? undefined
}

/** The upper bound is the longest delay that a timer takes; beyond it a timer fires at once. */
export function checkPositive(value: unknown, name: string): number {
  if (typeof value === 'number' && value > 0 && value < 2 ** 31) return value
  throw new MessageBoxError('ERR_INVALID_PARAMETER', `${name} must be a number above 0 and below 2^31.`)
}

/** A server's base URL in its one form, without a closing slash. Undefined where it is not such a URL. */
export function toHost(spelling: unknown): string | undefined {
  if (typeof spelling !== 'string' || !/^\s*https?:\/\//i.test(spelling)) return undefined
  try {
    const { origin, pathname, username, password, search, hash } = new URL(spelling.trim())
    if (username || password || search || hash) return undefined
    let end = pathname.length
    while (pathname[end - 1] === '/') end--
    return origin + pathname.slice(0, end)
  } catch {
    return undefined
  }
}

export function checkHost(spelling: unknown, name = 'The host'): string {
  const host = toHost(spelling)
  if (host !== undefined) return host
  const rule = 'must be an http:// or https:// URL without credentials, query or fragment.'
  throw new MessageBoxError('ERR_INVALID_HOST', `${name} ${rule}`)
}
