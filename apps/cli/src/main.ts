#!/usr/bin/env node
import { Command } from 'commander'

const program = new Command('messagebox')

program
  .command('serve')
  .description('Run the server')
  .action(async () => (await import('../../server/src/main.js')).serve())

program.parseAsync().catch((error: Error) => {
  console.error(error.name === 'SetupError' ? error.message : error)
  process.exit(1)
})
