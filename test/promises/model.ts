// The rules of docs/protocol.md at their simplest: a list of messages, searched from end to end.

export const LIMITS = { inboxMessages: 12, inboxBytes: 400, senderPercent: 50, pageBytes: 120, permissions: 3 }

export interface Send {
  sender: string
  messageBox: string
  body: string
  idempotent: boolean
  copies: { recipient: string; submittedId: string }[]
}

export interface Held extends Omit<Send, 'copies'> {
  recipient: string
  submittedId: string
  /** Unknown for a message under a fresh id, until the server has listed it. */
  messageId?: string
  order: number
}

export interface PageQuery {
  limit: number
  offset: number
  after: number
}

const sameSend = (a: Held, b: Held) =>
  (['recipient', 'sender', 'messageBox', 'submittedId'] as const).every((field) => a[field] === b[field])

const bytesOf = (messages: Held[]) => messages.reduce((sum, { body }) => sum + Buffer.byteLength(body), 0)

const exceeds = (messages: Held[], share: number) =>
  messages.length > LIMITS.inboxMessages * share || bytesOf(messages) > LIMITS.inboxBytes * share

export class Model {
  messages: Held[] = []
  private readonly acknowledged: Held[] = []
  private readonly rules = new Map<string, number>()
  private stored = 0

  /** The code of a refusal, or for each copy whether it is a duplicate. */
  send({ copies, ...parcel }: Send): string | boolean[] {
    const fees = copies.map(({ recipient }) => this.fee(recipient, parcel.messageBox, parcel.sender))
    if (fees.includes(-1)) return 'ERR_DELIVERY_BLOCKED'

    const messages = [...this.messages]
    const duplicates: boolean[] = []
    for (const copy of copies) {
      const message: Held = { ...parcel, ...copy, order: ++this.stored }
      const earlier = parcel.idempotent ? [...messages, ...this.acknowledged] : messages
      duplicates.push(earlier.some((other) => sameSend(other, message)))
      if (duplicates.at(-1)) continue

      const inbox = [...messages.filter(({ recipient }) => recipient === copy.recipient), message]
      if (!inbox.some(({ messageId }) => messageId === copy.submittedId)) message.messageId = copy.submittedId
      if (exceeds(inbox, 1)) return 'ERR_INBOX_QUOTA_EXCEEDED'
      const own = inbox.filter(({ sender }) => sender === parcel.sender)
      if (exceeds(own, LIMITS.senderPercent / 100)) return 'ERR_SENDER_QUOTA_EXCEEDED'
      messages.push(message)
    }
    // Nobody is asked to pay for a send that a quota would refuse, or for a retry.
    if (fees.some((fee) => fee > 0) && duplicates.includes(false)) return 'ERR_MISSING_PAYMENT_TX'
    this.messages = messages
    return duplicates
  }

  box(recipient: string, messageBox: string) {
    return this.messages.filter((message) => message.recipient === recipient && message.messageBox === messageBox)
  }

  page(recipient: string, messageBox: string, { limit, offset, after }: PageQuery) {
    const rest = this.box(recipient, messageBox)
      .filter(({ order }) => order > after)
      .slice(offset)
    const page = rest.slice(0, limit)
    while (page.length > 1 && bytesOf(page) > LIMITS.pageBytes) page.pop()
    return { page, hasMore: rest.length > page.length }
  }

  /** The ids that were there. */
  acknowledge(recipient: string, ids: string[]) {
    const gone = this.messages.filter((message) => message.recipient === recipient && ids.includes(message.messageId!))
    this.messages = this.messages.filter((message) => !gone.includes(message))
    this.acknowledged.push(...gone.filter(({ idempotent }) => idempotent))
    return gone.map(({ messageId }) => messageId!)
  }

  /** False where the recipient has as many rules as it may. */
  setFee(recipient: string, messageBox: string, sender: string | undefined, fee: number) {
    const name = [recipient, messageBox, sender].join()
    const own = [...this.rules.keys()].filter((rule) => rule.startsWith(recipient))
    if (!own.includes(name) && own.length >= LIMITS.permissions) return false
    this.rules.set(name, fee)
    return true
  }

  fee(recipient: string, messageBox: string, sender: string) {
    const rule = (who?: string) => this.rules.get([recipient, messageBox, who].join())
    return rule(sender) ?? rule() ?? (messageBox === 'notifications' ? 10 : 0)
  }
}
