import { SetupError } from '../common/errors'
import { JSON_STRING } from './json-text'
import { UNREADABLE } from './text-file'

export interface Assignment {
  name: string
  value: string
  line: number
}

interface Value {
  value: string
  /** Of the text that spelt it, with its quotes. */
  length: number
}

const NO_SETTING = /^[^\S\n]*(?:(?:[#;]|\/\/)[^\n]*)?(?:\n|$)/
const NAME = /^[^\S\n]*(?:(?:export|set)[^\S\n]+|\$env:)?([a-z_][\w.-]*)[^\S\n]*(?:=|:(?=\s))/i
const CLOSING_QUOTES: Record<string, string> = { '"': '"', "'": "'", '`': '`', '“': '”', '„': '“', '‘': '’' }

/**
 * The assignments of a `.env` file, in order. The usual parsers pass over a line that they do not understand, and so
 * start a server without its key or database; this one stops and names the line.
 */
export function parseEnvFile(text: string, label: string): Assignment[] {
  const assignments: Assignment[] = []
  // Copying from a web page brings spaces of no width along.
  let rest = text.replace(/[\u200B\u2060]/g, '')
  let line = 1
  const advance = (length: number): void => {
    line += rest.slice(0, length).split('\n').length - 1
    rest = rest.slice(length)
  }
  const skipLine = (): boolean => {
    const [skipped] = NO_SETTING.exec(rest) ?? []
    advance(skipped?.length ?? 0)
    return skipped !== undefined
  }

  while (rest !== '') {
    if (skipLine()) continue
    const first = line
    const fault = (what: string): SetupError => new SetupError(`${label}, line ${first}: ${what}`)
    const [start, name] = NAME.exec(rest) ?? []
    if (!start || !name) throw fault('this is not NAME=value. Start a comment with #, and quote a value of many lines.')
    advance(start.length)

    const read = readValue(rest)
    if (!read) throw fault(`the value of ${name} opens a quote or a brace that is never closed.`)
    if (read.value.includes(UNREADABLE)) throw fault(`the value of ${name} is not UTF-8. Save the file as UTF-8.`)
    advance(read.length)
    if (!skipLine()) throw fault(`the value of ${name} goes on after its closing quote or brace.`)
    assignments.push({ name, value: read.value, line: first })
  }
  return assignments
}

function readValue(text: string): Value | undefined {
  const indent = /^[^\S\n]*/.exec(text)?.[0].length ?? 0
  const start = text.slice(indent)
  const closing = CLOSING_QUOTES[start.charAt(0)]
  if (closing === undefined && !start.startsWith('{')) return readBare(text)
  const read = closing === undefined ? readObject(start) : readQuoted(start.slice(1), closing)
  return read && { value: read.value, length: indent + read.length + (closing === undefined ? 0 : 2) }
}

/** A `#` starts a comment only after a space, so that one in a password stays. */
function readBare(text: string): Value {
  const length = text.search(/[^\S\n]#|\n|$/)
  return { value: text.slice(0, length).trim(), length }
}

/** `text` starts after the opening quote. Backslashes stay as they are, for the sake of Windows paths. */
function readQuoted(text: string, closing: string): Value | undefined {
  if (/^\s*\{\s*"/.test(text)) {
    // JSON that was pasted between quotes, with its own quotes left as they were.
    const object = readObject(text)
    const length = text.indexOf(closing, object?.length)
    return object && length !== -1 && text.slice(object.length, length).trim() === ''
      ? { ...object, length }
      : undefined
  }
  if (closing === '"' && /^\s*\{/.test(text)) {
    const escaped = /^(?:[^"\\]|\\.)*(?=")/s.exec(text)?.[0]
    const unescape = (_: string, char: string): string => (char === 'n' ? '\n' : char)
    return escaped === undefined
      ? undefined
      : { value: escaped.replace(/\\(["\\n])/g, unescape), length: escaped.length }
  }

  const length = text.search(closing === '"' ? /(?<!\\)"|"(?=[^\S\n]*(?:\n|$))/ : closing)
  const value = text.slice(0, length)
  // A forgotten quote must not swallow the settings below it.
  if (length === -1 || /\n\s*(?:export )?[A-Z][A-Z_]{2,40}\s*=(?!=|\s*-{5})/.test(value)) return undefined
  return { value: closing === '"' ? value.replaceAll('\\"', '"') : value, length }
}

/** Up to the brace that closes the first one. */
function readObject(text: string): Value | undefined {
  let depth = 0
  for (const { 0: token, index } of text.matchAll(new RegExp(`${JSON_STRING.source}|[{}]`, 'gs'))) {
    if (token === '{') depth++
    else if (token === '}' && --depth === 0) return { value: text.slice(0, index + 1), length: index + 1 }
  }
  return undefined
}
