import { toUtf8 } from 'bsv-messagebox/auth'
import { ApiError } from './errors'

const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}')

/** Parses a stranger's JSON. Depth is checked first, since parsing a deep document takes many times its size. */
export function parseJson(bytes: Uint8Array, maxDepth: number): unknown {
  const text = attempt(() => toUtf8(bytes), 'The body is not UTF-8.')
  if (isDeeperThan(text, maxDepth)) {
    throw new ApiError('ERR_INVALID_JSON', `The JSON is nested more than ${maxDepth} levels deep.`)
  }
  return attempt((): unknown => JSON.parse(text), 'The body is not valid JSON.')
}

/** The parser's own message is dropped, because it quotes the input. */
function attempt<T>(step: () => T, description: string): T {
  try {
    return step()
  } catch {
    throw new ApiError('ERR_INVALID_JSON', description)
  }
}

function isDeeperThan(text: string, maxDepth: number): boolean {
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const char = text.charCodeAt(index)
    if (char === QUOTE) index = endOfString(text, index)
    else if (char === CLOSE_ARRAY || char === CLOSE_OBJECT) depth--
    else if ((char === OPEN_ARRAY || char === OPEN_OBJECT) && ++depth > maxDepth) return true
  }
  return false
}

function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return quote
  }
  return text.length
}
