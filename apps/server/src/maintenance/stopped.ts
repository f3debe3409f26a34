import { SetupError } from '../common/errors'

/** Runs `take`, which needs the lock of the SQLite file `database`, and explains it where a server holds that. */
export async function whileStopped<T>(database: string, command: string, take: () => Promise<T>): Promise<T> {
  try {
    return await take()
  } catch (error) {
    const { cause, code, message } = error as NodeJS.ErrnoException
    if (![code, (cause as NodeJS.ErrnoException | undefined)?.code].includes('SQLITE_BUSY')) {
      throw error instanceof SetupError
        ? error
        : new SetupError(`DB_SOURCE cannot be opened: ${message}`, { cause: error })
    }
    throw new SetupError(`A server is running on ${database}. Stop it, and then run ${command} again.`, {
      cause: error,
    })
  }
}
