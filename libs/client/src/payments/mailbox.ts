import { toIdentityKey } from 'bsv-messagebox/auth'
import { hasCode } from '../errors'
import { Logger } from '../logger'
import type { MessageBoxClient } from '../message-box-client'
import type { PeerMessage, SendMessageParams } from '../types/messages'

type Messaging = Pick<MessageBoxClient, 'getIdentityKey' | 'sendMessage' | 'listMessages' | 'acknowledgeMessage'>

/** The user's boxes, as payments, requests and tokens use them. */
export class Mailbox {
  constructor(private readonly client: Messaging) {}

  identityKey(): Promise<string> {
    return this.client.getIdentityKey()
  }

  async send(message: SendMessageParams, host?: string): Promise<void> {
    await this.client.sendMessage(message, host)
  }

  /** What cannot be decrypted is left out, and so left alone: the wallet may only be locked. */
  async list(messageBox: string, host?: string): Promise<PeerMessage[]> {
    return (await this.client.listMessages({ messageBox, host })).filter(isReadable)
  }

  /** Acknowledges. A message that is gone already is no failure, so every step before this can be repeated. */
  async remove(messageIds: string[], host?: string): Promise<void> {
    try {
      await this.client.acknowledgeMessage({ messageIds, host })
    } catch (error) {
      if (!hasCode(error, 'ERR_INVALID_ACKNOWLEDGMENT')) throw error
    }
  }

  /** Removes what is of no use. Whatever stays is met again by the next listing. */
  async tidy(messages: PeerMessage[], host?: string): Promise<void> {
    const messageIds = messages.map(({ messageId }) => messageId)
    if (messageIds.length > 0)
      await this.remove(messageIds, host).catch((error: unknown) => Logger.log('[PeerPay] Tidying failed.', error))
  }
}

export function isReadable({ undecryptable, sender }: PeerMessage): boolean {
  return !undecryptable && toIdentityKey(sender) !== undefined
}
