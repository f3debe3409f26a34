import type { MessageBoxPermission } from 'bsv-messagebox/client'
import { InvalidArgumentError, type Command } from 'commander'
import { BLOCKED } from '../../../server/src/permissions/fees'
import { clientCommand, withClient, type ClientOptions } from '../client-command'
import type { CommandClient } from '../command-client'
import type { Output } from '../output'
import { table } from '../printable'

const FEE_WORDS = new Map([
  ['block', BLOCKED],
  ['allow', 0],
])

export function addPermissionCommands(program: Command, output: Output): void {
  const permissions = clientCommand(program, 'permissions')
    .description('Show or change who may send to your boxes, and at what price')
    .option('--sender <key>', 'the same as the sender argument')
  const options = (): ClientOptions & { sender?: string } => permissions.opts()
  const run = (work: (client: CommandClient) => Promise<void>): Promise<void> => withClient(options(), output, work)
  const set = (messageBox: string, recipientFee: number, sender = options().sender): Promise<void> =>
    run(async (client) => {
      await client.setMessageBoxPermission({ messageBox, sender, recipientFee })
      const line = `${messageBox}, from ${sender ?? 'anyone'}: ${inWords(recipientFee)}`
      await output.result({ status: 'success', messageBox, sender: sender ?? null, recipientFee }, [line])
    })

  permissions
    .command('list [box]', { isDefault: true })
    .description('Print your rules, for one box or for all')
    .action((box?: string) =>
      run(async (client) => {
        const rules = await client.rules(box)
        await output.result(rules, describe(rules, box))
      }),
    )
  permissions
    .command('get <box> [sender]')
    .description("Print one sender's rule, or the box's own")
    .action((messageBox: string, sender: string | undefined = options().sender) =>
      run(async (client) => {
        const recipient = await client.getIdentityKey()
        const rule = await client.getMessageBoxPermission({ recipient, messageBox, sender })
        await output.result(rule, describe(rule ? [rule] : [], messageBox, sender))
      }),
    )
  permissions
    .command('set')
    .description('Set the rule for one sender, or for the whole box')
    .argument('<box>')
    .argument('<fee>', 'block or -1, allow or 0, or a price in satoshis', parseFee)
    .argument('[sender]')
    .action((box: string, fee: number, sender?: string) => set(box, fee, sender))
  for (const [word, fee] of FEE_WORDS) {
    permissions
      .command(`${word} <box> [sender]`)
      .description(`The same as set <box> ${word} [sender]`)
      .action((box: string, sender?: string) => set(box, fee, sender))
  }
}

function parseFee(text: string): number {
  const fee = FEE_WORDS.get(text.toLowerCase()) ?? (/^(-1|\d{1,15})$/.test(text) ? Number(text) : undefined)
  if (fee === undefined) throw new InvalidArgumentError('It must be block, allow or a whole number of satoshis.')
  return fee
}

function describe(rules: MessageBoxPermission[], box?: string, from?: string): string[] {
  // A misspelt subcommand is taken for a box, which naming the box reveals.
  if (rules.length === 0) return [`No rule is set${box ? ` for the box ${box}` : ''}${from ? `, from ${from}` : ''}.`]
  const rows = rules.map(({ messageBox, sender, recipientFee }) => [
    messageBox,
    sender ?? 'anyone',
    inWords(recipientFee),
  ])
  return table([['BOX', 'SENDER', 'RULE'], ...rows])
}

function inWords(fee: number): string {
  if (fee === BLOCKED) return 'blocked'
  return fee === 0 ? 'allowed' : `${fee} satoshis`
}
