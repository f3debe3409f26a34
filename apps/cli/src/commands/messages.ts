import { Option, type Command } from 'commander'
import { clientCommand, withClient, type ClientOptions } from '../client-command'
import type { CommandClient, TextMessage } from '../command-client'
import { EXIT, UsageError } from '../failure'
import { carriesMoney } from '../money'
import type { Output } from '../output'
import { readStandardInput } from '../standard-input'

type SendOptions = ClientOptions & { id?: string; plain?: true }
type ReadOptions = ClientOptions & { raw?: true; ack?: true }

export function addMessageCommands(program: Command, output: Output): void {
  const raw = new Option('--raw', 'print only the bodies, with control characters as they are')
  // Commander does not see a conflict with an option of the parent command.
  program.hook('preAction', (_, command) => {
    if (output.json && command.opts<ReadOptions>().raw) throw new UsageError('Give --raw or --json, but not both.')
  })

  clientCommand(program, 'send <recipient> <box> [text]')
    .description('Encrypt and send a message, and print its id. Without text, standard input is sent')
    .option('--id <id>', 'the message id: a repeated send with one id is delivered once (default: random)')
    .option('--plain', 'do not encrypt')
    .action((recipient: string, messageBox: string, text: string | undefined, options: SendOptions) =>
      withClient(options, output, async (client) => {
        if (text === undefined && process.stdin.isTTY) output.note('Type the message, and end it with Ctrl-D.')
        const body = text === undefined || text === '-' ? await readStandardInput() : text
        const message = { recipient, messageBox, body, messageId: options.id, skipEncryption: options.plain }
        const { status, messageId, duplicate } = await client.sendMessage(message)
        if (duplicate) output.note('The server already had this message.')
        await output.result({ status, messageId, duplicate }, [messageId])
      }),
    )

  clientCommand(program, 'list <box>')
    .description('Print the messages that wait in a box, oldest first')
    .addOption(raw)
    .action((box: string, options: ReadOptions) =>
      withClient(options, output, async (client) => {
        const count = await output.list(client.waiting(box), (message) => show(message, options, output))
        if (count === 0 && !output.json) output.note(`No messages wait in ${box}.`)
      }),
    )

  clientCommand(program, 'listen <box>')
    .description('Print the messages that wait, and then each new one, until interrupted')
    .addOption(raw)
    .option('--ack', 'acknowledge each message once it is printed, unless it carries money or cannot be decrypted')
    .action((box: string, options: ReadOptions) =>
      withClient(options, output, (client) => listen(client, box, options, output)),
    )

  clientCommand(program, 'ack <id...>')
    .alias('acknowledge')
    .description('Acknowledge messages, which deletes them from the server')
    .option('-f, --force', 'also those that carry money, which is then lost unless a wallet has taken it')
    .action((ids: string[], options: ClientOptions & { force?: true }) =>
      withClient(options, output, async (client) => {
        const paid = options.force ? [] : await client.withMoney(new Set(ids))
        if (paid.length > 0) {
          const advice = 'Accept it with a wallet, or add --force to give it up.'
          throw new UsageError(`Nothing was acknowledged, as money would be lost with ${paid.join(', ')}. ${advice}`)
        }
        await acknowledgeAll(client, [...new Set(ids)], output)
      }),
    )

  clientCommand(program, 'whoami')
    .description('Print your identity key, to which others send')
    .action((options: ClientOptions) =>
      withClient(options, output, async (client) => {
        const identityKey = await client.getIdentityKey()
        await output.result({ identityKey }, [identityKey])
      }),
    )
}

async function show(message: TextMessage, { raw }: ReadOptions, output: Output): Promise<void> {
  // The text that stands in for its body must not pass for the sender's.
  if (raw && message.undecryptable) return output.note(`${message.messageId} cannot be decrypted.`)
  if (raw) return output.raw(`${message.body}\n`)
  const marks = [message.encrypted ? '' : '  [not encrypted]', message.payment ? '  [payment attached]' : ''].join('')
  const heading = `${message.messageId}  ${message.created_at}  from ${message.sender}${marks}`
  return output.result(message, [heading, `  ${message.body}`])
}

async function listen(client: CommandClient, box: string, options: ReadOptions, output: Output): Promise<void> {
  const interrupted = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve))
  client.on('state', ({ host, state }) => {
    if (state === 'connected' || state === 'polling') output.note(`Listening to ${box} at ${host}.`)
    if (state === 'reconnecting') output.note(`No connection to ${host}. Trying again.`)
  })
  const take = async (message: TextMessage): Promise<void> => {
    await show(message, options, output)
    if (!options.ack) return
    const kept = carriesMoney(box, message) || message.undecryptable
    if (kept) output.note(`${message.messageId} stays in the box: it carries money, or cannot be decrypted.`)
    else await acknowledge(client, message.messageId).catch((error: Error) => output.note(error.message))
  }
  await client.follow(box, take, interrupted)
}

async function acknowledgeAll(client: CommandClient, ids: string[], output: Output): Promise<void> {
  // The client joins these calls into few requests.
  const found = await Promise.all(ids.map((id) => acknowledge(client, id)))
  const [acknowledged, notFound] = [ids.filter((_, index) => found[index]), ids.filter((_, index) => !found[index])]
  for (const id of notFound) output.note(`No message ${id} is waiting.`)
  if (notFound.length > 0) process.exitCode = EXIT.failed
  const status = notFound.length > 0 ? 'error' : 'success'
  await output.result({ status, acknowledged, notFound }, [`Acknowledged ${acknowledged.length} of ${ids.length}.`])
}

/** False where no such message waits. */
async function acknowledge(client: CommandClient, id: string): Promise<boolean> {
  try {
    await client.acknowledgeMessage({ messageIds: [id] })
    return true
  } catch (error) {
    if ((error as { code?: string }).code === 'ERR_INVALID_ACKNOWLEDGMENT') return false
    throw error
  }
}
