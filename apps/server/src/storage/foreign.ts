import { existsSync, statSync } from 'node:fs'
import { SetupError } from '../common/errors'
import { valueOf, type Environment, type Settings } from '../config/settings'
import { SqliteFile } from './sqlite/sqlite-file'

const FIRST_PAGE_BYTES = 4096
const GUIDE = 'See docs/moving-a-server.md.'

/** With the old server's settings we would start empty, and its users' messages would seem lost. */
export function refuseForeignSettings(environment: Environment): void {
  if (valueOf(environment, 'KNEX_DB_CONNECTION') === undefined) return
  throw new SetupError(
    "KNEX_DB_CONNECTION names another MessageBox server's database, which this server does not use. Nothing was " +
      `changed.\nRun \`messagebox import\` to copy from it, then unset KNEX_DB_CONNECTION. ${GUIDE}`,
  )
}

/** Call this before a key file, a lock file or a table is made. */
export async function refuseForeignDatabase({ DB_DRIVER, DB_SOURCE: path }: Settings): Promise<void> {
  if (DB_DRIVER !== 'sqlite3') return
  if (/^(file:|mysql2?:|mariadb:)|\?\w+=/i.test(path)) {
    throw new SetupError(
      'DB_SOURCE must be a plain path, without a scheme or options. ' +
        `To copy from another server's database, run \`messagebox import FILE\` or \`messagebox import mysql://…\`. ${GUIDE}`,
    )
  }
  if (isBlank(path)) return

  const kind = await SqliteFile.read(path, (file) => file.kind(), { traceless: true }).catch((cause: Error) => {
    throw new SetupError(`DB_SOURCE ${path} cannot be opened: ${cause.message}`, { cause })
  })
  if (kind === 'unknown') {
    throw new SetupError(`DB_SOURCE ${path} is another program's database. Nothing was changed. Name a new file.`)
  }
  if (kind === 'foreign') {
    throw new SetupError(
      `DB_SOURCE ${path} is another MessageBox server's database. Nothing was changed.\n` +
        `Copy from it with \`DB_SOURCE=bsv-messagebox.db messagebox import ${forShell(path)}\`, ` +
        `and then serve with that DB_SOURCE. ${GUIDE}`,
    )
  }
}

/** A kill during the very first start leaves at most one page, which is the driver's to recover. */
function isBlank(path: string): boolean {
  if (!existsSync(path)) return true
  return statSync(path).size <= FIRST_PAGE_BYTES && existsSync(`${path}-journal`)
}

function forShell(path: string): string {
  return /^[\w./:\\-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`
}
