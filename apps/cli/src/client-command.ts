import type { Command } from 'commander'
import type { CommandClient } from './command-client'
import { loadEnvironment } from './environment'
import type { Output } from './output'

export interface ClientOptions {
  url?: string
  keyFile?: string
  overlay?: true
  overlayUrl?: string
}

/** A command that acts as a user of a server. Its own subcommands share these options. */
export function clientCommand(program: Command, usage: string): Command {
  return program
    .command(usage)
    .option('--url <url>', 'the server (default: MESSAGEBOX_URL, or http://127.0.0.1:8080)')
    .option('--key-file <file>', 'a file with your private key (default: MESSAGEBOX_KEY or MESSAGEBOX_KEY_FILE)')
    .option('--overlay', "look hosts up on BSV_NETWORK's overlay, instead of using only this server")
    .option('--overlay-url <url>', 'as --overlay, asking only this overlay')
}

export async function withClient(
  options: ClientOptions,
  output: Output,
  work: (client: CommandClient) => Promise<void>,
): Promise<void> {
  const { CommandClient } = await import('./command-client.js')
  const client = new CommandClient(options, await loadEnvironment(output))
  try {
    await work(client)
  } finally {
    await client.close()
  }
}
