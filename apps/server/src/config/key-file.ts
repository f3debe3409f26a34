import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { parsePrivateKey, toHex } from 'bsv-messagebox/auth'
import { SetupError } from '../common/errors'
import { readTextFile, unquote } from './text-file'

/** Lets a line of a `.env` file, as `messagebox keygen` prints it, serve as a key file. */
const NAME_IN_FRONT = /^(?:export\s+)?\w*key\s*[=:]\s*/i

/** The one private key in a file, as hex. The file may have it as hex or WIF, among blank lines and `#` comments. */
export function readKeyFile(path: string, label = `The key file ${path}`): string {
  const keys = new Set<string>()
  for (const [index, line] of readTextFile(path, label).split('\n').entries()) {
    const text = line.replace(/#.*|\p{Cf}/gu, '').trim()
    if (text === '') continue
    const place = `${label}, line ${index + 1}`
    keys.add(parseKey(text.replace(NAME_IN_FRONT, ''), place))
    if (keys.size > 1) throw new SetupError(`${place}: this is a second key. Keep only one.`)
  }
  const [key] = keys
  if (key === undefined) throw new SetupError(`${label} holds no key. \`messagebox keygen\` makes one.`)
  return key
}

/** Only the owner may read the file, and one that exists is never replaced. */
export function writeKeyFile(path: string, key: string, label = `The key file ${path}`): void {
  try {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, `${key}\n`, { mode: 0o600, flag: 'wx', flush: true })
  } catch (cause) {
    const { code, syscall, message } = cause as NodeJS.ErrnoException
    const reason = code === 'EEXIST' && syscall === 'open' ? 'it exists, and a key is never replaced.' : message
    throw new SetupError(`${label} cannot be written: ${reason}`, { cause })
  }
}

/** Gives the key as hex. `place` says where the text came from; the text itself is never repeated. */
export function parseKey(text: string, place: string): string {
  try {
    return toHex(parsePrivateKey(unquote(text.trim())))
  } catch {
    throw new SetupError(`${place}: this is not a private key, as 64 hex digits or WIF.`)
  }
}
