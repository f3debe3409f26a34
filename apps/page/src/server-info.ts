import { byId, element, HOST } from './dom'

type Limit =
  | `${'request' | 'socketMessage' | 'inbox' | 'sender' | 'messageBox' | 'messageId'}Bytes`
  | `${'inbox' | 'sender' | 'page'}Messages`
  | 'recipients'

interface ServerInfo {
  identityKey: string
  version: string
  network: string
  websockets: boolean
  retentionDays: number | null
  deliveryFees: Record<string, number>
  limits: Record<Limit, number>
}

type Row = [term: string, value: string]

export async function showServerInfo(): Promise<void> {
  const response = await fetch(`${HOST}/info`)
  if (!response.ok) throw new Error(`The server did not describe itself: it answered ${response.status}.`)
  const info = (await response.json()) as ServerInfo
  byId('server-key').textContent = info.identityKey
  fill('facts', facts(info))
  fill('fees', fees(info))
  fill('limits', limits(info))
}

function facts({ version, network, retentionDays }: ServerInfo): Row[] {
  return [
    ['Host', HOST],
    ['Network', network],
    ['Version', version],
    ['Messages wait', retentionDays ? counted(retentionDays, 'day') : 'until acknowledged'],
  ]
}

function fees({ deliveryFees }: ServerInfo): Row[] {
  const priced = Object.entries(deliveryFees).map(([box, fee]): Row => [box, counted(fee, 'satoshi')])
  return [...priced, [priced.length > 0 ? 'Any other box' : 'Every box', 'free']]
}

function limits({ limits, websockets }: ServerInfo): Row[] {
  return [
    ['A request', size(limits.requestBytes)],
    ['A message over a socket', websockets ? size(limits.socketMessageBytes) : 'sockets are off'],
    ['Recipients of a message', limits.recipients.toLocaleString('en')],
    ['An inbox', `${counted(limits.inboxMessages, 'message')}, ${size(limits.inboxBytes)}`],
    ["One sender's share", `${counted(limits.senderMessages, 'message')}, ${size(limits.senderBytes)}`],
    ['A page', counted(limits.pageMessages, 'message')],
    ['A box name', size(limits.messageBoxBytes)],
    ['A message id', size(limits.messageIdBytes)],
  ]
}

function fill(id: string, rows: Row[]): void {
  const row = ([term, value]: Row): HTMLElement => element('div', {}, element('dt', {}, term), element('dd', {}, value))
  byId(id).replaceChildren(...rows.map(row))
}

function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
}

function size(bytes: number): string {
  const power = [3, 2, 1].find((candidate) => bytes >= 1024 ** candidate)
  if (power === undefined) return counted(bytes, 'byte')
  return `${(bytes / 1024 ** power).toLocaleString('en', { maximumFractionDigits: bytes < 100 * 1024 ** power ? 1 : 0 })} ${'KMG'.charAt(power - 1)}iB`
}
