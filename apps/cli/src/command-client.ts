import {
  MessageBoxClient,
  type MessageBoxClientOptions,
  type MessageBoxPermission,
  type PeerMessage,
} from 'bsv-messagebox/client'
import { KeyWallet } from 'bsv-messagebox/auth'
import type { GivenEnvironment } from '../../server/src/config/environment'
import { parseKey, readKeyFile } from '../../server/src/config/key-file'
import { valueOf } from '../../server/src/config/settings'
import type { ClientOptions } from './client-command'
import { UsageError } from './failure'
import { carriesMoney, MONEY_BOXES } from './money'

/** Where `messagebox serve` listens when nothing is set. */
const LOCAL_SERVER = 'http://127.0.0.1:8080'

const PERMISSIONS_PAGE = 100

export type TextMessage = PeerMessage & { body: string }
type StoredMessage = Parameters<MessageBoxClient['parts']['inbox']['receive']>[0]

/** The client as the options and the environment describe it. It gives each body as the very text that was sent. */
export class CommandClient extends MessageBoxClient {
  constructor(options: ClientOptions, environment: GivenEnvironment) {
    const network = valueOf(environment.values, 'BSV_NETWORK')?.toLowerCase()
    const overlay = options.overlayUrl ?? options.overlay ?? false
    super({
      walletClient: new KeyWallet(keyOf(options, environment)),
      host: hostOf(options, environment),
      overlay,
      networkPreset: overlay ? (network as MessageBoxClientOptions['networkPreset']) : undefined,
      advertise: false,
      // A person is waiting.
      retry: { attempts: 4, deadlineMs: 15_000 },
      timing: { requestMs: 15_000 },
    })
  }

  async *waiting(messageBox: string): AsyncGenerator<TextMessage> {
    for await (const stored of this.stored(messageBox)) {
      yield (await this.parts.inbox.receive(stored, { asText: true, acceptPayments: false })) as TextMessage
    }
  }

  async rules(messageBox?: string): Promise<MessageBoxPermission[]> {
    const rules: MessageBoxPermission[] = []
    for (;;) {
      const page = await this.listMessageBoxPermissions({ messageBox, limit: PERMISSIONS_PAGE, offset: rules.length })
      rules.push(...page)
      if (page.length !== PERMISSIONS_PAGE) return rules
    }
  }

  /** Which of `ids` carry money. An id does not name its box, so this looks in the boxes where money is expected. */
  async withMoney(ids: Set<string>): Promise<string[]> {
    const priced = (await this.rules()).filter(({ recipientFee }) => recipientFee > 0).map((rule) => rule.messageBox)
    const found = new Set<string>()
    for (const box of new Set([...MONEY_BOXES, 'notifications', ...priced])) {
      for await (const stored of this.stored(box)) {
        if (ids.has(stored.messageId) && carriesMoney(box, stored)) found.add(stored.messageId)
      }
    }
    return [...found]
  }

  private async *stored(messageBox: string): AsyncGenerator<StoredMessage> {
    const { directory, inbox } = this.parts
    for (const host of await directory.ownHosts()) {
      for await (const { messages } of inbox.pages(host, { messageBox })) yield* messages
    }
  }

  /** Hands over what waits and then each new message, one at a time and each once, until `stop` resolves. */
  async follow(
    messageBox: string,
    take: (message: TextMessage) => Promise<void>,
    stop: Promise<unknown>,
  ): Promise<void> {
    const nameOf = ({ sender, messageId }: PeerMessage): string => `${sender} ${messageId}`
    const backlog = new Set<string>()
    let stopped = false
    let [start, fail]: [() => void, (error: unknown) => void] = [() => undefined, () => undefined]
    const failed = new Promise<never>((_, reject) => (fail = reject))
    let queue = new Promise<void>((resolve) => (start = resolve)).then(async () => {
      for await (const message of this.waiting(messageBox)) {
        if (stopped) return
        backlog.add(nameOf(message))
        await take(message)
      }
    })
    queue.catch(fail)

    // Listening starts first, so that nothing falls between the two.
    const onMessage = (message: PeerMessage): void => {
      queue = queue.then(() => (stopped || backlog.delete(nameOf(message)) ? undefined : take(message as TextMessage)))
      queue.catch(fail)
    }
    await this.listenForLiveMessages({ messageBox, onMessage })
    start()
    await Promise.race([stop, failed])
    stopped = true
    await queue
  }
}

function hostOf({ url }: ClientOptions, { values }: GivenEnvironment): string {
  const host = url ?? valueOf(values, 'MESSAGEBOX_URL') ?? LOCAL_SERVER
  if (/^https?:\/\//i.test(host) && URL.canParse(host)) return host
  throw new UsageError(`${url === undefined ? 'MESSAGEBOX_URL' : '--url'} must be a URL such as ${LOCAL_SERVER}.`)
}

function keyOf({ keyFile }: ClientOptions, { values, places }: GivenEnvironment): string {
  if (keyFile !== undefined) return readKeyFile(keyFile)
  const [key, file] = [valueOf(values, 'MESSAGEBOX_KEY'), valueOf(values, 'MESSAGEBOX_KEY_FILE')]
  if (key && file) throw new UsageError('MESSAGEBOX_KEY and MESSAGEBOX_KEY_FILE are both set. Keep one.')
  if (file) return readKeyFile(file)
  if (key) return parseKey(key, places.MESSAGEBOX_KEY ? `${places.MESSAGEBOX_KEY}: MESSAGEBOX_KEY` : 'MESSAGEBOX_KEY')
  throw new UsageError('Set MESSAGEBOX_KEY (hex or WIF), or give --key-file. `messagebox keygen FILE` makes a key.')
}
