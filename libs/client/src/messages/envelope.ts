import type { WalletEncryptionArgs, WalletProtocol } from '@bsv/sdk'
import { fromBase64, fromNumbers, fromUtf8, toBase64, toNumbers } from 'bsv-messagebox/auth'
import { checkIdentityKey } from '../checks'
import { MessageBoxError, toMessageBoxError } from '../errors'
import type { Identity } from '../identity'
import { isObject, parseStructure } from '../json'
import type { EncryptedMessage } from '../types/messages'

const PROTOCOL: WalletProtocol = [1, 'messagebox']
/** Lenient, as bytes that decrypt are the sender's whatever they spell. A leading byte order mark is text too. */
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

interface OpenedBody {
  text: string
  encrypted: boolean
}

/** The text that a body is sent as. */
export function bodyText(body: unknown): string {
  let text: string | undefined
  try {
    text = typeof body === 'string' ? body : body == null ? undefined : JSON.stringify(body)
  } catch (cause) {
    throw new MessageBoxError('ERR_INVALID_MESSAGE_BODY', 'The body cannot be written as JSON.', { cause })
  }
  if (text !== undefined && text.trim() !== '') return text
  throw new MessageBoxError('ERR_INVALID_MESSAGE_BODY', 'A message needs a body: text that is not blank, or an object.')
}

/** Encrypts and decrypts bodies with the key that the user shares with the other party. */
export class Envelopes {
  constructor(private readonly identity: Identity) {}

  async seal(text: string, recipient: string): Promise<string> {
    const { wallet, originator } = this.identity
    try {
      const plaintext = toNumbers(fromUtf8(text))
      const { ciphertext } = await wallet.encrypt({ ...keyWith(recipient), plaintext }, originator)
      const envelope: EncryptedMessage = { encryptedMessage: toBase64(fromNumbers(ciphertext)) }
      return JSON.stringify(envelope)
    } catch (error) {
      throw toMessageBoxError(error, 'ERR_WALLET', 'The wallet did not encrypt the message')
    }
  }

  /** `content` is the body as it was sent, text or an object. Undefined where it cannot be read. */
  async open(content: unknown, sender: string): Promise<OpenedBody | undefined> {
    const { wallet, originator } = this.identity
    try {
      const envelope = typeof content === 'string' ? parseStructure(content) : content
      if (!isObject(envelope) || typeof envelope.encryptedMessage !== 'string') {
        return { text: typeof content === 'string' ? content : JSON.stringify(content ?? null), encrypted: false }
      }
      // To a wallet `self` and `anyone` are counterparties too, and a server could name them as the sender.
      const counterparty = checkIdentityKey(sender, 'The sender')
      const ciphertext = toNumbers(fromBase64(envelope.encryptedMessage))
      const { plaintext } = await wallet.decrypt({ ...keyWith(counterparty), ciphertext }, originator)
      return { text: decoder.decode(fromNumbers(plaintext)), encrypted: true }
    } catch {
      return undefined
    }
  }

  /** A locked or refusing wallet fails just as a spoilt message does. A body that is known to be good tells which. */
  async checkWallet(sender: string): Promise<void> {
    if (await this.open(await this.seal('probe', sender), sender)) return
    throw new MessageBoxError('ERR_WALLET', 'The wallet does not decrypt at present.', { retryable: true })
  }
}

function keyWith(counterparty: string): WalletEncryptionArgs {
  return { protocolID: PROTOCOL, keyID: '1', counterparty }
}
