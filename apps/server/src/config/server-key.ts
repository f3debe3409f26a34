import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import { SetupError } from '../common/errors'
import { isProduction, type Settings } from './settings'

/** The server's wallet. Clients pin its identity key, so a key that we make has to outlive the process. */
export function loadServerWallet(settings: Settings): KeyWallet {
  if (settings.SERVER_PRIVATE_KEY) return new KeyWallet(settings.SERVER_PRIVATE_KEY)
  if (isProduction(settings) || settings.DB_DRIVER !== 'sqlite3') {
    throw new SetupError(
      'SERVER_PRIVATE_KEY is required in production and on PostgreSQL. `messagebox keygen` makes one.',
    )
  }

  const file = `${settings.DB_SOURCE}.key`
  try {
    if (!existsSync(file)) {
      mkdirSync(dirname(file), { recursive: true })
      writeFileSync(file, `${generatePrivateKey()}\n`, { mode: 0o600, flag: 'wx', flush: true })
    }
    return new KeyWallet(readFileSync(file, 'utf8'))
  } catch (cause) {
    throw new SetupError(`The server's key file ${file}, beside DB_SOURCE, cannot be used: ${(cause as Error).message}`)
  }
}
