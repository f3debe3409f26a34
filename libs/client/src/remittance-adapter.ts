import type { CommsLayer, PeerMessage as RemittancePeerMessage } from '@bsv/sdk'
import type { MessageBoxClient } from './message-box-client'
import type { PeerMessage } from './types/messages'

export type { CommsLayer, RemittancePeerMessage }

interface TextMessage {
  recipient: string
  messageBox: string
  body: string
}

/** Lets the SDK's `RemittanceManager` talk through a MessageBox. */
export class RemittanceAdapter implements CommsLayer {
  constructor(private readonly client: MessageBoxClient) {}

  async sendMessage({ recipient, messageBox, body }: TextMessage, hostOverride?: string): Promise<string> {
    return (await this.client.sendMessage({ recipient, messageBox, body }, hostOverride)).messageId
  }

  async sendLiveMessage({ recipient, messageBox, body }: TextMessage, hostOverride?: string): Promise<string> {
    return (await this.client.sendLiveMessage({ recipient, messageBox, body }, hostOverride)).messageId
  }

  async listMessages({ messageBox, host }: { messageBox: string; host?: string }): Promise<RemittancePeerMessage[]> {
    const recipient = await this.client.getIdentityKey()
    const messages = await this.client.listMessages({ messageBox, host })
    return messages.map((message) => forRemittance(message, recipient, messageBox))
  }

  async acknowledgeMessage({ messageIds }: { messageIds: string[] }): Promise<void> {
    await this.client.acknowledgeMessage({ messageIds })
  }

  async listenForLiveMessages(args: {
    messageBox: string
    overrideHost?: string
    onMessage: (message: RemittancePeerMessage) => void
  }): Promise<void> {
    const { messageBox, overrideHost } = args
    const recipient = await this.client.getIdentityKey()
    const onMessage = (message: PeerMessage): void => args.onMessage(forRemittance(message, recipient, messageBox))
    await this.client.listenForLiveMessages({ messageBox, overrideHost, onMessage })
  }
}

function forRemittance(message: PeerMessage, recipient: string, messageBox: string): RemittancePeerMessage {
  const { messageId, sender, body } = message
  return { messageId, sender, recipient, messageBox, body: typeof body === 'string' ? body : JSON.stringify(body) }
}
