import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import type { Command } from 'commander'
import { EXIT } from '../failure'
import type { Output } from '../output'

export function addServerCommands(program: Command, output: Output): void {
  program
    .command('serve')
    .description('Run the server until SIGTERM or SIGINT')
    .addHelpText(
      'after',
      '\nSettings such as PORT, HOST and DB_SOURCE come from the environment and .env: see .env.example.',
    )
    .action(async () => {
      if (output.json) process.env.LOG_FORMAT = 'json'
      await (await import('../../../server/src/main.js')).serve()
    })

  program
    .command('keygen [file]')
    .description('Make a private key, and print it or write it to a new file that only you can read')
    .action((file?: string) => keygen(file, output))

  program
    .command('check')
    .description('Check the settings, the database and the outside services, and say what to mend')
    .action(() => check(output))
}

async function keygen(file: string | undefined, output: Output): Promise<void> {
  const privateKey = generatePrivateKey()
  const { identityKey } = new KeyWallet(privateKey)
  if (file === undefined) {
    await output.result({ privateKey, identityKey }, [privateKey])
    if (!output.json) output.note(`Keep this private key secret. Its identity key is ${identityKey}`)
    return
  }
  const { writeKeyFile } = await import('../../../server/src/config/key-file.js')
  writeKeyFile(file, privateKey)
  await output.result({ file, identityKey }, [`Wrote the private key to ${file}. Its identity key is ${identityKey}`])
}

async function check(output: Output): Promise<void> {
  const { runChecks } = await import('../../../server/src/maintenance/check/run-checks.js')
  const checks = await runChecks()
  const failed = checks.some(({ status }) => status === 'failed')
  const lines = checks.flatMap(({ name, status, detail, advice }) => [
    `${status.padEnd(8)} ${name}: ${detail}`,
    ...(advice === undefined ? [] : [`${' '.repeat(8)} ${advice}`]),
  ])
  await output.result({ status: failed ? 'error' : 'success', checks }, lines)
  // A service that never answered may still hold a socket open.
  process.exit(failed ? EXIT.failed : EXIT.done)
}
