import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import Sqlite from 'better-sqlite3'
import { KeyWallet } from 'bsv-messagebox/auth'
import { expect } from 'vitest'
import type { Answer } from '../support/wire'

export const KiB = 1024
export const MiB = 1024 * KiB

export const someKey = () => KeyWallet.random().identityKey

export const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index))

/** `success`, or the code of the refusal. */
export const outcomeOf = ({ json }: Answer): string => json.code ?? json.status

/** A figure of a Linux process in bytes: `VmHWM` is its peak resident memory, and `VmRSS` its present. */
export function memoryOf(pid: number, field: 'VmHWM' | 'VmRSS') {
  return Number(new RegExp(`${field}:\\s*(\\d+) kB`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * KiB
}

/** Repeats a request that is refused for now, as a client would. */
export async function patiently(request: () => Promise<Answer>) {
  for (let attempt = 0; attempt < 100; attempt++) {
    const answer = await request().catch(() => undefined)
    if (answer && answer.status !== 503) return answer
    await sleep(100)
  }
  throw new Error('The server stayed busy.')
}

/** Checks a database file with a second build of SQLite: its pages, and that the running totals match the messages. */
export function expectIntact(file: string) {
  const database = new Sqlite(file, { fileMustExist: true })
  const rows = (sql: string) => database.prepare(sql).raw().all()
  try {
    expect(database.pragma('integrity_check', { simple: true })).toBe('ok')
    expect(
      rows('SELECT recipient, sender, messages, bytes FROM inbox_usage WHERE messages <> 0 ORDER BY 1, 2'),
    ).toEqual(
      rows(`SELECT recipient, sender, COUNT(*), SUM(size) FROM messages GROUP BY 1, 2
            UNION ALL SELECT recipient, '', COUNT(*), SUM(size) FROM messages GROUP BY 1 ORDER BY 1, 2`),
    )
  } finally {
    database.close()
  }
}
