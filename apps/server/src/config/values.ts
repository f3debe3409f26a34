import { fromBase64, parseCertificateSet, parsePrivateKey, toHex } from 'bsv-messagebox/auth'
import { z } from 'zod'
import { trustedProxies } from './trusted-proxies'

type Value<T> = z.ZodType<T, string>

/** What each kind of value allows, in the words of its error. The settings page repeats them. */
export const allowedValues = z.registry<{ allowed: string }>()

/** A setting's value. `read` gives undefined, or throws, for text that is not `allowed`. */
export function value<T>(allowed: string, read: (text: string) => T | undefined): Value<T> {
  const schema = z.string().transform((input, context) => {
    try {
      const result = read(input)
      if (result !== undefined) return result
    } catch {
      // The cause is dropped: it might quote a secret.
    }
    context.issues.push({ code: 'custom', input, message: `must be ${allowed}` })
    return z.NEVER
  })
  return schema.register(allowedValues, { allowed })
}

export const text = z.string()

export const flag = value('true or false', (input) => {
  if (/^(true|yes|on|1)$/i.test(input)) return true
  return /^(false|no|off|0)$/i.test(input) ? false : undefined
})

export function whole(min: number, max = Number.MAX_SAFE_INTEGER): Value<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `, ${min} or more` : ` from ${min} to ${max}`
  return value(`a whole number${range}`, (input) => {
    const number = /^\d+$/.test(input) ? Number(input) : NaN
    return number >= min && number <= max ? number : undefined
  })
}

export function size(min: number): Value<number> {
  return value(`a number of bytes, or of KiB, MiB or GiB, and at least ${min} bytes`, (input) => {
    const [, digits, unit = 'b'] = /^(\d+) *(?:([kmg])ib)?$/.exec(input.toLowerCase()) ?? []
    const bytes = Number(digits) * 1024 ** 'bkmg'.indexOf(unit)
    return Number.isSafeInteger(bytes) && bytes >= min ? bytes : undefined
  })
}

export function choice<const Choice extends string>(...choices: Choice[]): Value<Choice> {
  return value(`one of ${choices.join(', ')}`, (input) => choices.find((one) => one === input.toLowerCase()))
}

export function url(...schemes: string[]): Value<string> {
  return value(`a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`, (input) =>
    schemes.includes(new URL(input).protocol.slice(0, -1)) ? input.replace(/\/+$/, '') : undefined,
  )
}

export const list = value('a list with commas between its items', splitList)

export const privateKey = value('a secp256k1 private key, as 64 hex digits or WIF', (input) =>
  toHex(parsePrivateKey(input)),
)

export const pathPrefix = value('a path such as /api', (input) => {
  const segments = input.split('/').filter(Boolean)
  const plain = segments.every((segment) => /^[\w~-][\w.~-]*$/.test(segment))
  return plain ? segments.map((segment) => `/${segment}`).join('') : undefined
})

export const proxies = value('true, false, a number of proxies, or their addresses and ranges', (input) => {
  trustedProxies(input)
  return input
})

export const fees = value('box names with whole satoshis, as chat=10,jobs=50', (input) => {
  const byBox = new Map<string, number>()
  for (const entry of splitList(input)) {
    const [, box, satoshis] = /^(.+?)\s*=\s*(\d{1,15})$/.exec(entry) ?? []
    if (box === undefined || byBox.has(box)) return undefined
    byBox.set(box, Number(satoshis))
  }
  return byBox
})

export const certificateSet = value(
  'JSON such as {"certifiers":["<identity key>"],"types":{"<type in base64>":["<field to reveal>"]}}',
  (input) => {
    const set = parseCertificateSet(JSON.parse(input))
    const types = Object.keys(set.types).map(fromBase64)
    return types.length > 0 && types.every(({ length }) => length > 0) ? set : undefined
  },
)

function splitList(input: string): string[] {
  return input
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean)
}
