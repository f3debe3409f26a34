import { MessageBoxClient, type MessageBoxClientOptions, type PeerMessage } from 'bsv-messagebox/client'
import { KeyWallet } from 'bsv-messagebox/auth'
import type { GivenEnvironment } from '../../server/src/config/environment'
import { parseKey, readKeyFile } from '../../server/src/config/key-file'
import { valueOf } from '../../server/src/config/settings'
import type { ClientOptions } from './client-command'
import { UsageError } from './failure'

/** Where `messagebox serve` listens when nothing is set. */
const LOCAL_SERVER = 'http://127.0.0.1:8080'

export type TextMessage = PeerMessage & { body: string }

/** The client as the options and the environment describe it. It gives each body as the very text that was sent. */
export class CommandClient extends MessageBoxClient {
  constructor(options: ClientOptions, environment: GivenEnvironment) {
    const network = valueOf(environment.values, 'BSV_NETWORK')?.toLowerCase()
    const overlay = options.overlayUrl ?? options.overlay ?? false
    super({
      walletClient: new KeyWallet(keyOf(options, environment)),
      host: options.url ?? valueOf(environment.values, 'MESSAGEBOX_URL') ?? LOCAL_SERVER,
      overlay,
      networkPreset: overlay ? (network as MessageBoxClientOptions['networkPreset']) : undefined,
      advertise: false,
      // A person is waiting.
      retry: { attempts: 4, deadlineMs: 15_000 },
      timing: { requestMs: 15_000 },
    })
  }

  async *waiting(messageBox: string): AsyncGenerator<TextMessage> {
    const { directory, inbox } = this.parts
    for (const host of await directory.ownHosts()) {
      for await (const { messages } of inbox.pages(host, { messageBox })) {
        for (const stored of messages) {
          yield (await inbox.receive(stored, { asText: true, acceptPayments: false })) as TextMessage
        }
      }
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

function keyOf({ keyFile }: ClientOptions, { values, places }: GivenEnvironment): string {
  if (keyFile !== undefined) return readKeyFile(keyFile)
  const [key, file] = [valueOf(values, 'MESSAGEBOX_KEY'), valueOf(values, 'MESSAGEBOX_KEY_FILE')]
  if (key && file) throw new UsageError('MESSAGEBOX_KEY and MESSAGEBOX_KEY_FILE are both set. Keep one.')
  if (file) return readKeyFile(file)
  if (key) return parseKey(key, places.MESSAGEBOX_KEY ? `${places.MESSAGEBOX_KEY}: MESSAGEBOX_KEY` : 'MESSAGEBOX_KEY')
  throw new UsageError('Set MESSAGEBOX_KEY (hex or WIF), or give --key-file. `messagebox keygen FILE` makes a key.')
}
