#!/usr/bin/env node
import { Command } from 'commander'
import { VERSION } from '../../server/src/common/package'
import { addDatabaseCommands } from './commands/database'
import { addMessageCommands } from './commands/messages'
import { addPermissionCommands } from './commands/permissions'
import { addServerCommands } from './commands/server'
import { report } from './failure'
import { Output } from './output'

const program = new Command('messagebox')
  .description('Run a MessageBox server, look after its database, and send and read messages.')
  .version(VERSION, '-v, --version')
  .option('--json', 'print results and errors as JSON')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Add --help for the usage.')
  .addHelpText('after', '\nExit codes: 0 done, 1 failed, 2 wrong usage. Settings come from the environment and .env.')
  .exitOverride()

const output = new Output(() => program.opts<{ json?: true }>().json ?? false)
addServerCommands(program.commandsGroup('Server:'), output)
addDatabaseCommands(program.commandsGroup('Database:'), output)
addMessageCommands(program.commandsGroup('Client:'), output)
addPermissionCommands(program, output)

// `Output` hears of a failed write itself, and a server must outlive its log.
process.stdout.on('error', () => undefined)

// Node exits with 0 once nothing is left to wait for, even where a library has dropped a promise.
const unfinished = new Promise<never>((_, reject) =>
  process.once('beforeExit', () => reject(new Error('The command ended before its work was done.'))),
)

Promise.race([program.parseAsync(), unfinished]).catch(async (error: unknown) =>
  process.exit(await report(error, output)),
)
