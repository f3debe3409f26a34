import { toUtf8 } from 'bsv-messagebox/auth'
import { ApiError } from './errors'

const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, COMMA] = Buffer.from('"\\[]{},')

export interface JsonShape {
  depth: number
  /** Objects and arrays. */
  containers: number
  /** With the keys. */
  strings: number
  /** About the number of values. */
  commas: number
}

/** Parsed, `{}` takes thirty times its two bytes. These keep the largest request to some tens of MiB. */
const BREADTH = { containers: 200_000, strings: 1_000_000 }

/** Parses a stranger's JSON. Its shape is checked first, since a deep or broad document takes many times its size. */
export function parseJson(bytes: Uint8Array, maxDepth: number): unknown {
  return parseJsonText(decodeText(bytes), maxDepth)
}

export function decodeText(bytes: Uint8Array): string {
  return attempt(() => toUtf8(bytes), 'The body is not UTF-8.')
}

export function parseJsonText(text: string, maxDepth: number): unknown {
  checkShape(text, { depth: maxDepth, containers: BREADTH.containers, strings: BREADTH.strings, commas: Infinity })
  return attempt((): unknown => JSON.parse(text), 'The body is not valid JSON.')
}

export function checkShape(text: string, max: JsonShape): void {
  let [depth, containers, strings, commas] = [0, 0, 0, 0]
  for (let index = 0; index < text.length; index++) {
    const char = text.charCodeAt(index)
    if (char === COMMA) {
      if (++commas > max.commas) throw misshapen(`has more than ${max.commas} values`)
    } else if (char === QUOTE) {
      if (++strings > max.strings) throw misshapen(`has more than ${max.strings} strings`)
      index = endOfString(text, index)
    } else if (char === OPEN_ARRAY || char === OPEN_OBJECT) {
      if (++depth > max.depth) throw misshapen(`is nested more than ${max.depth} levels deep`)
      if (++containers > max.containers) throw misshapen(`has more than ${max.containers} objects and arrays`)
    } else if (char === CLOSE_ARRAY || char === CLOSE_OBJECT) depth--
  }
}

function misshapen(fault: string): ApiError {
  return new ApiError('ERR_INVALID_JSON', `The JSON ${fault}.`)
}

/** The parser's own message is dropped, because it quotes the input. */
function attempt<T>(step: () => T, description: string): T {
  try {
    return step()
  } catch {
    throw new ApiError('ERR_INVALID_JSON', description)
  }
}

function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return quote
  }
  return text.length
}
