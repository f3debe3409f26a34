import { byId, element } from './dom'

/** Anyone who knows the key can write to this tab, so what it shows is bounded. */
const SHOWN = { messages: 200, characters: 10_000 }

export function showSent(recipient: string, text: string): void {
  show('sent', text, [`To ${shorten(recipient)} · ${clock(new Date())}`])
}

export function showReceived(sender: string, text: string, sentAt: Date, reply: () => void): void {
  const name = shorten(sender)
  const button = element('button', { type: 'button', onclick: reply, ariaLabel: `Reply to ${name}` }, 'Reply')
  show('received', text, [`From ${name} · ${clock(sentAt)}`, button])
}

function show(direction: 'sent' | 'received', text: string, footer: (Node | string)[]): void {
  const log = byId('messages')
  const wasAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40
  const shown = text.length > SHOWN.characters ? `${text.slice(0, SHOWN.characters)}…` : text
  const parts = [element('p', { dir: 'auto' }, shown), element('footer', {}, ...footer)]

  document.getElementById('no-messages')?.remove()
  log.append(element('article', { className: `message ${direction}` }, ...parts))
  if (log.childElementCount > SHOWN.messages) log.firstElementChild?.remove()
  if (wasAtEnd || direction === 'sent') log.scrollTop = log.scrollHeight
}

function shorten(identityKey: string): string {
  return `${identityKey.slice(0, 6)}…${identityKey.slice(-4)}`
}

function clock(time: Date): string {
  return time.toLocaleTimeString([], { hour: '2-digit', minute: '2-digit' })
}
