import { Hash } from '@bsv/sdk'
import { fromUtf8 } from 'bsv-messagebox/auth'
import { trimOldest } from '../flow/collections'
import type { StoredMessage } from './stored-message'

const REMEMBERED = 100_000

/** One server can go by two names, and then shows each message under both. */
export class Copies {
  readonly #firstHost = new Map<string, string>()

  /** Whether another host has shown this message. Senders reuse ids, so the content must be the same too. */
  isCopy({ host, sender, messageId, content }: StoredMessage): boolean {
    const name = new Hash.SHA256().update(fromUtf8(JSON.stringify([sender, messageId, content]))).digestHex()
    const first = this.#firstHost.get(name) ?? host
    trimOldest(this.#firstHost.set(name, first), REMEMBERED)
    return first !== host
  }
}
