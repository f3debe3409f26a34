import { trimOldest } from '../flow/collections'
import type { StoredMessage } from '../messages/stored-message'

const REMEMBERED = 10_000
/** Stands for a message's time once it has left the box: it equals no time that a listing can give. */
const GONE = null

/**
 * Matches pushes with listings, so that each message counts once. An id alone cannot do that: existing clients
 * derive it from the text, so it comes again whenever the same text is sent after an acknowledgement.
 */
export class SeenMessages {
  /** The creation times of listed messages. */
  readonly #listed = new Map<string, string | typeof GONE>()
  /** How many pushes of each id no listing has passed yet. */
  readonly #pushed = new Map<string, number>()
  /** Listed messages that were passed over, and not delivered. */
  readonly #skipped = new Map<string, true>()
  #acknowledged: { messageId: string; wasPushed: boolean }[] = []

  /** True when so many pushes are unmatched that a listing is due. */
  get isCrowded(): boolean {
    return this.#pushed.size >= REMEMBERED
  }

  /** False where it may be the late push of a listed message. Only a listing can tell. */
  admitPush({ messageId }: StoredMessage): boolean {
    if (this.isCrowded || (this.#listed.has(messageId) && !this.#skipped.delete(messageId))) return false
    this.#pushed.set(messageId, (this.#pushed.get(messageId) ?? 0) + 1)
    return true
  }

  noteSkipped(message: StoredMessage): void {
    this.noteListed(message)
    trimOldest(this.#skipped.set(message.messageId, true), REMEMBERED)
  }

  wasSkipped({ messageId }: StoredMessage): boolean {
    return this.#skipped.has(messageId)
  }

  isNew({ messageId, createdAt }: StoredMessage): boolean {
    return !this.#pushed.has(messageId) && this.#listed.get(messageId) !== createdAt
  }

  noteListed({ messageId, createdAt }: StoredMessage): void {
    if (this.#listed.get(messageId) !== createdAt) this.#skipped.delete(messageId)
    this.#pushed.delete(messageId)
    this.#listed.delete(messageId)
    this.#listed.set(messageId, createdAt)
  }

  noteAcknowledged(messageIds: string[]): void {
    for (const messageId of messageIds) {
      const wasPushed = this.#pushed.has(messageId)
      if (wasPushed || this.#listed.has(messageId)) this.#acknowledged.push({ messageId, wasPushed })
    }
  }

  /** Acknowledgements count only from here on, as a listing that was under way may still hold their messages. */
  beginListing(): void {
    for (const { messageId, wasPushed } of this.#acknowledged.splice(0)) {
      const pushes = (this.#pushed.get(messageId) ?? 0) - Number(wasPushed)
      if (pushes > 0) this.#pushed.set(messageId, pushes)
      else this.#pushed.delete(messageId)
      if (this.#listed.has(messageId)) this.#listed.set(messageId, GONE)
    }
  }

  /** `recurring` messages will be listed again, as their server has no cursor. */
  endPage(recurring: number): void {
    trimOldest(this.#listed, REMEMBERED + recurring)
  }

  /** A push that a whole listing did not show is for a message that has gone. */
  endListing(): void {
    this.#pushed.clear()
  }
}
