import { Option, type Command } from 'commander'
import type { LedgerEntry } from '../../../server/src/maintenance/ledger'
import { loadEnvironment, loadSettings } from '../environment'
import { UsageError } from '../failure'
import type { Output } from '../output'
import { csvLine, inBytes, table } from '../printable'

const CSV_COLUMNS = [
  'receivedAt',
  'messageBox',
  'satoshis',
  'sender',
  'txid',
  'outputIndex',
  'collectedAt',
  'lastError',
] satisfies (keyof LedgerEntry)[]

export function addDatabaseCommands(program: Command, output: Output): void {
  program
    .command('backup <file>')
    .description('Copy the SQLite database to a file or into a folder. The server may be running')
    .option('-f, --force', 'replace the file if it exists')
    .action((file: string, { force = false }: { force?: boolean }) => backup(file, force, output))

  program
    .command('restore <file>')
    .description('Put a backup in place of the database, which is kept under another name. Stop the server first')
    .addOption(new Option('-f, --force', 'not needed, as nothing is deleted').hideHelp())
    .action((file: string) => restore(file, output))

  program
    .command('import [source]')
    .description("Copy from the Go server's SQLite file, a mysql:// URL (default: KNEX_DB_CONNECTION), or our own file")
    .action((source?: string) => importFrom(source, output))

  program
    .command('stats')
    .description('Count what is stored')
    .action(() => stats(output))

  const fees = program
    .command('fees')
    .description('Show the ledger of delivery fees, by box')
    .option('--csv', 'the same as fees export')
    .action(({ csv }: { csv?: true }) => (csv ? exportFees(output) : showFees(output)))
  fees
    .command('export')
    .description('Print every fee as CSV or, with --json, with all that a wallet needs to take it')
    .action(() => exportFees(output))
}

async function backup(target: string, replace: boolean, output: Output): Promise<void> {
  const { backUp } = await import('../../../server/src/maintenance/backup.js')
  const made = await backUp(await loadSettings(output), target, replace, output.progress)
  const lines = [`Wrote ${made.file}: ${made.messages} messages, ${inBytes(made.bytes)}.`]
  if (made.keyFile) lines.push(`The server's key is not in it. Keep a copy of ${made.keyFile} as well.`)
  await output.result({ status: 'success', ...made }, lines)
}

async function restore(file: string, output: Output): Promise<void> {
  const { restore } = await import('../../../server/src/maintenance/restore.js')
  const done = await restore(await loadSettings(output), file, output.progress)
  const lines = [`Restored ${done.messages} messages to ${done.database}.`]
  if (done.previous) lines.push(`The database that was there is now ${done.previous}.`)
  if (done.keyMissing) lines.push('Set SERVER_PRIVATE_KEY before you serve, or the server will have a new identity.')
  await output.result({ status: 'success', ...done }, lines)
}

async function importFrom(given: string | undefined, output: Output): Promise<void> {
  const { parseSettings, valueOf } = await import('../../../server/src/config/settings.js')
  const { values, places } = await loadEnvironment(output)
  const source = given ?? valueOf(values, 'KNEX_DB_CONNECTION')
  if (!source)
    throw new UsageError('Name the source: messagebox import FILE, or messagebox import mysql://USER@HOST/DATABASE.')

  const { importFrom } = await import('../../../server/src/maintenance/import/import.js')
  const report = await importFrom(source, parseSettings(values, places), output.progress)
  const rows = Object.entries(report.tables).map(([name, tally]) => [
    name,
    tally.imported,
    tally.alreadyHere,
    tally.unusable,
  ])
  const fees = Object.entries(report.deliveryFees).map(([box, satoshis]) => `${box}=${satoshis}`)
  await output.result({ status: 'success', ...report }, [
    ...table([['', 'IMPORTED', 'ALREADY HERE', 'UNUSABLE'], ...rows]),
    ...(fees.length > 0
      ? [`The server will charge ${fees.join(',')}. MESSAGEBOX_FEES overrides this, box by box.`]
      : []),
    ...report.notes,
  ])
}

async function stats(output: Output): Promise<void> {
  const { readStats } = await import('../../../server/src/maintenance/stats.js')
  const counted = await readStats(await loadSettings(output))
  const totals = table([
    ['Messages', `${counted.messages} (${inBytes(counted.messageBytes)})`],
    ['Recipients', counted.recipients],
    ['Oldest message', counted.oldestMessageAt ?? 'none'],
    ['Permissions', counted.permissions],
    ['Devices', counted.devices],
    ['Queued pushes', counted.queuedPushes],
    ...(counted.databaseBytes === undefined ? [] : [['Database', inBytes(counted.databaseBytes)]]),
  ])
  const boxes = counted.boxes.map(({ messageBox, messages, bytes }) => [messageBox, messages, inBytes(bytes)])
  await output.result(
    counted,
    boxes.length === 0 ? totals : [...totals, '', ...table([['BOX', 'MESSAGES', 'SIZE'], ...boxes])],
  )
}

async function showFees(output: Output): Promise<void> {
  const { readLedgerTotals } = await import('../../../server/src/maintenance/ledger.js')
  const boxes = await readLedgerTotals(await loadSettings(output))
  const sum = (field: 'fees' | 'satoshis' | 'uncollectedSatoshis'): number =>
    boxes.reduce((all, box) => all + box[field], 0)
  const total = { fees: sum('fees'), satoshis: sum('satoshis'), uncollectedSatoshis: sum('uncollectedSatoshis') }
  const rows = [...boxes, { messageBox: 'Total', ...total }].map((box) => [
    box.messageBox,
    box.fees,
    box.satoshis,
    box.uncollectedSatoshis,
  ])
  await output.result({ ...total, boxes }, table([['BOX', 'FEES', 'SATOSHIS', 'NOT COLLECTED'], ...rows]))
}

async function exportFees(output: Output): Promise<void> {
  const { exportLedger } = await import('../../../server/src/maintenance/ledger.js')
  await exportLedger(await loadSettings(output), output.json, async (entries) => {
    if (!output.json) await output.lines([csvLine(CSV_COLUMNS)])
    await output.list(entries, (entry) => output.lines([csvLine(CSV_COLUMNS.map((column) => entry[column]))]))
  })
}
