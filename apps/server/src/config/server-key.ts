import { existsSync } from 'node:fs'
import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import { SetupError } from '../common/errors'
import { readKeyFile, writeKeyFile } from './key-file'
import { isProduction, type Settings } from './settings'

/** The server's wallet. Clients pin its identity key, so a key that we make has to outlive the process. */
export function loadServerWallet(settings: Settings): KeyWallet {
  if (settings.SERVER_PRIVATE_KEY) return new KeyWallet(settings.SERVER_PRIVATE_KEY)
  if (isProduction(settings) || settings.DB_DRIVER !== 'sqlite3') {
    throw new SetupError(
      'SERVER_PRIVATE_KEY is required in production and on PostgreSQL. `messagebox keygen` makes one.',
    )
  }

  const file = keyFileOf(settings.DB_SOURCE)
  if (!existsSync(file)) writeKeyFile(file, generatePrivateKey(), `The server's key file ${file}, beside DB_SOURCE,`)
  return new KeyWallet(readKeyFile(file, `The server's key file ${file}`))
}

export function keyFileOf(databaseFile: string): string {
  return `${databaseFile}.key`
}
