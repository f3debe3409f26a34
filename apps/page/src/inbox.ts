import { KeyWallet, MessageBoxClient, type ConnectionState, type PeerMessage } from 'bsv-messagebox/client'
import { byId, HOST, showProblem } from './dom'
import { throwawayKey } from './throwaway-key'
import { showReceived, showSent } from './transcript'

const BOX = 'inbox'
const STATES: Record<ConnectionState, string> = {
  idle: 'Connecting',
  connecting: 'Connecting',
  connected: 'Live',
  reconnecting: 'Reconnecting',
  polling: 'Polling',
  closed: 'Offline',
}

export class Inbox {
  private readonly wallet = new KeyWallet(throwawayKey())
  /** Without an overlay, the client speaks to this server alone. */
  private readonly client = new MessageBoxClient({ host: HOST, walletClient: this.wallet, overlay: false })
  private readonly form = byId<HTMLFormElement>('compose')
  private readonly recipient = byId<HTMLInputElement>('recipient')
  private readonly text = byId<HTMLTextAreaElement>('text')
  private sending = false

  async open(): Promise<void> {
    byId('own-key').textContent = this.wallet.identityKey
    byId<HTMLAnchorElement>('second-tab').href = `#to=${this.wallet.identityKey}`
    this.recipient.value = new URLSearchParams(location.hash.slice(1)).get('to') ?? ''
    if (this.recipient.value !== '') this.text.focus()
    this.watchForm()

    this.client.on('state', ({ state }) => showState(state))
    try {
      await this.client.subscribe(BOX, (message) => this.receive(message))
    } catch (error) {
      showState('closed')
      throw error
    }
  }

  private watchForm(): void {
    this.form.addEventListener('submit', (event) => {
      event.preventDefault()
      if (!this.sending) this.send().catch(showProblem)
    })
    this.text.addEventListener('keydown', (event) => {
      if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return
      event.preventDefault()
      this.form.requestSubmit()
    })
    byId<HTMLButtonElement>('send').disabled = false
  }

  private async send(): Promise<void> {
    const [recipient, text] = [this.recipient.value.trim(), this.text.value]
    if (text.trim() === '') return
    this.sending = true
    showProblem('')
    try {
      await this.client.sendMessage({ recipient, messageBox: BOX, body: toBody(text) })
      showSent(recipient, text)
      // Whatever was typed meanwhile stays.
      if (this.text.value.startsWith(text)) this.text.value = this.text.value.slice(text.length)
    } finally {
      this.sending = false
    }
  }

  private receive({ sender, body, created_at }: PeerMessage): void {
    this.recipient.value ||= sender
    showReceived(sender, fromBody(body), new Date(created_at), () => {
      this.recipient.value = sender
      this.text.focus()
    })
  }
}

function showState(state: ConnectionState): void {
  byId('state').dataset.state = state
  byId('state').textContent = STATES[state]
}

/** A client parses text that spells JSON, so such text is wrapped to arrive as it was typed. */
function toBody(text: string): string | object {
  return /^\s*["[{]/.test(text) ? { text } : text
}

function fromBody(body: PeerMessage['body']): string {
  if (typeof body === 'string') return body
  return typeof body.text === 'string' && Object.keys(body).length === 1 ? body.text : JSON.stringify(body)
}
