import { SetupError } from '../common/errors'
import { lineAt, readTextFile, UNREADABLE } from './text-file'

export const JSON_STRING = /"(?:[^"\\]|\\.)*"/s

/** Strings come first, so that nothing inside one is taken for a comment or a comma. */
const LOOSE_PARTS = new RegExp(`${JSON_STRING.source}|//.*?(?=\\n|$)|/\\*.*?\\*/|,(?=\\s*[}\\]])|[^\\S\\n]`, 'gs')

export function readJsonFile(path: string, label = path): unknown {
  return parseJsonText(readTextFile(path, label), label)
}

/**
 * JSON that a person has handled: it may have comments, a comma too many, or real line breaks in a string, as a shell
 * leaves them in a PEM key. A fault is reported by its line and never quoted, since the text may be a secret.
 */
export function parseJsonText(text: string, label: string): unknown {
  const fault = (index: number, what: string): SetupError =>
    new SetupError(`${label}, line ${lineAt(text, index)}: ${what}`)
  if (text.trim() === '') throw new SetupError(`${label} is empty.`)
  if (text.includes(UNREADABLE)) throw fault(text.indexOf(UNREADABLE), 'this is not UTF-8. Save it as UTF-8.')

  const blank = (part: string): string => part.replace(/[^\n]/g, ' ')
  const tidied = (json: string): string =>
    json.replace(LOOSE_PARTS, (part) => (part.startsWith('"') ? part : blank(part)))
  // Twice, as a comma is seen to be the last only once the comment after it has gone.
  const tidy = tidied(tidied(text))
  const escapeBreaks = (json: string, escape: string): string =>
    json.replace(LOOSE_PARTS, (part) => part.replaceAll('\n', escape))
  try {
    return JSON.parse(escapeBreaks(tidy, '\\n'))
  } catch {
    // With spaces for the breaks, every character keeps its place.
    throw fault(
      firstFault(escapeBreaks(tidy, ' ')),
      'this is not valid JSON. Look for a missing quote, comma or brace.',
    )
  }
}

/** The length of the longest start that could still become JSON. The parser does not always say where it stopped. */
function firstFault(json: string): number {
  let [good, bad] = [0, json.trimEnd().length + 1]
  while (bad - good > 1) {
    const length = (good + bad) >> 1
    if (couldGoOn(json.slice(0, length))) good = length
    else bad = length
  }
  return good
}

function couldGoOn(start: string): boolean {
  try {
    JSON.parse(start)
    return true
  } catch (error) {
    const { message } = error as SyntaxError
    return message.includes('end of JSON input') || Number(/at position (\d+)/.exec(message)?.[1]) >= start.length
  }
}
