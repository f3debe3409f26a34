import { toIdentityKey } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { ApiError, ERRORS, type ErrorCode } from './errors'

type Complaint = { error: (issue: { input?: unknown }) => string }

/** Gives a schema's failure its code and text, and optionally another code for a value that is absent or blank. */
export function orRefuse(code: ErrorCode, description: string = ERRORS[code][1], codeIfMissing = code): Complaint {
  const isMissing = (input: unknown): boolean => input == null || (typeof input === 'string' && input.trim() === '')
  return { error: ({ input }) => `${isMissing(input) ? codeIfMissing : code}: ${description}` }
}

/** Throws the first fault as an `ApiError`. */
export function validate<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input)
  if (result.success) return result.data
  const { message = '', path = [] } = result.error.issues[0] ?? {}
  const [, code, description] = /^(ERR_\w+): (.*)$/s.exec(message) ?? []
  if (code !== undefined) throw new ApiError(code as ErrorCode, description)
  throw new ApiError('ERR_INVALID_REQUEST', `${path.join('.') || 'The request'}: ${message}`)
}

/** Lone surrogates are refused with control characters, since a database would store them as something else. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}]/u

/** A box name, an id or a token. Names are kept and compared exactly as given. */
export function name(field: string, maxBytes: number, code: ErrorCode, codeIfMissing?: ErrorCode): z.ZodString {
  const rule = `${field} must be a string of 1 to ${maxBytes} bytes, without control characters.`
  const complaint = orRefuse(code, rule, codeIfMissing)
  return z
    .string(complaint)
    .refine((text) => Buffer.byteLength(text) <= maxBytes && text.trim() !== '' && !UNPRINTABLE.test(text), complaint)
    .meta({ description: rule })
}

/** Checking that a key is on the curve costs a square root, and the same recipients come again and again. */
const checkedKeys = new LRUCache<string, string>({ max: 10_000 })

function checkedKey(spelling: string): string | undefined {
  if (checkedKeys.has(spelling)) return checkedKeys.get(spelling)
  const key = toIdentityKey(spelling)
  if (key === spelling) checkedKeys.set(key, key)
  return key
}

/** Takes any spelling of an identity key, and gives the one form that is stored. */
export function identityKey(field: string, code: ErrorCode, codeIfMissing?: ErrorCode): z.ZodType<string, string> {
  const rule = `${field} must be a secp256k1 public key, as hex or did:bsv:<hex>.`
  const complaint = orRefuse(code, rule, codeIfMissing)
  return z
    .string(complaint)
    .meta({ description: rule })
    .transform((input, context) => {
      const key = checkedKey(input)
      if (key === undefined) context.issues.push({ code: 'custom', input, message: complaint.error({ input }) })
      return key ?? z.NEVER
    })
}

/** A whole number, given as one or, as in a query string, as its digits. */
export function count(field: string, min: number, max: number, code: ErrorCode): z.ZodType<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `, ${min} or more` : ` from ${min} to ${max}`
  const complaint = orRefuse(code, `${field} must be a whole number${range}.`)
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
    z.int(complaint).min(min, complaint).max(max, complaint),
  )
}

/** One value or an array of them, as an array. The length is checked first, so that a huge one costs nothing. */
export function oneOrMore<Item>(item: z.ZodType<Item>, max: number, tooMany: Complaint): z.ZodType<Item[]> {
  return z
    .preprocess((value, context) => {
      const values: unknown[] = Array.isArray(value) ? value : [value]
      if (values.length <= max) return values
      context.issues.push({ code: 'custom', input: value, message: tooMany.error({ input: value }) })
      return z.NEVER
    }, z.array(item).max(max))
    .meta({ oneOrMore: true })
}
