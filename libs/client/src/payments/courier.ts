import { hasCode } from '../errors'
import type { Directory } from '../hosts/directory'
import type { Envelopes } from '../messages/envelope'
import type { Outbox } from '../messages/outbox'
import type { Quotes } from '../messages/quotes'
import type { Servers } from '../server/server'
import type { Payment } from '../types/messages'
import type { Price } from './fees'
import type { Addressee } from './journal'

export interface Route {
  /** In place of the recipient's own host. */
  host?: string
  /** Try the socket first. */
  live?: boolean
}

export interface Parcel {
  addressees: Addressee[]
  messageBox: string
  body: string
  payment?: Payment
}

export interface CourierParts {
  servers: Servers
  directory: Directory
  envelopes: Envelopes
  outbox: Outbox
  quotes: Quotes
}

/** What moving money needs of messaging. */
export class Courier {
  constructor(private readonly parts: CourierParts) {}

  price(recipient: string, messageBox: string, overrideHost?: string): Promise<Price> {
    return this.parts.quotes.one(recipient, messageBox, overrideHost)
  }

  seal(text: string, recipient: string): Promise<string> {
    return this.parts.envelopes.seal(text, recipient)
  }

  /** Resolves once the server has the message, whether from this attempt or from an earlier one. */
  async post({ addressees, messageBox, body, payment }: Parcel, { host: overrideHost, live }: Route): Promise<void> {
    const [first] = addressees as [Addressee]
    const host = await this.parts.directory.hostOf(first.recipient, overrideHost)
    try {
      if (addressees.length === 1) {
        await this.parts.outbox.sendSealed({ ...first, host, messageBox, body, payment }, { live })
      } else {
        const recipients = addressees.map(({ recipient }) => recipient)
        const message = { recipients, messageId: addressees.map(({ messageId }) => messageId), messageBox, body }
        await this.parts.servers.at(host).post('/sendMessage', { message, payment })
      }
    } catch (error) {
      if (!hasCode(error, 'ERR_PAYMENT_REPLAYED', 'ERR_DUPLICATE_MESSAGE')) throw error
    }
  }
}
