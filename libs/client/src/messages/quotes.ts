import { checkList, checkMessageBox, checkRecipient } from '../checks'
import { MessageBoxError, toMessageBoxError } from '../errors'
import { chunksOf, groupBy, mapLimited } from '../flow/collections'
import type { Directory } from '../hosts/directory'
import { isObject } from '../json'
import { BLOCKED, isRecipientFee, statusOfFee } from '../server/permissions'
import type { Answer, Server, Servers } from '../server/server'
import type {
  FeeTotals,
  GetQuoteParams,
  MessageBoxMultiQuote,
  MessageBoxQuote,
  RecipientQuote,
} from '../types/permissions'

/** A hundred keys make a URL that many proxies refuse. */
const RECIPIENTS_PER_QUOTE = 50
const AT_ONCE = 16

/** A recipient's price, and the host that named it. */
export interface HostedQuote extends RecipientQuote, MessageBoxQuote {
  host: string
}

interface QuoteRound {
  quotes: HostedQuote[]
  failures: { recipient: string; error: MessageBoxError }[]
}

/** Asks each recipient's host what delivery costs. */
export class Quotes {
  constructor(
    private readonly servers: Servers,
    private readonly directory: Directory,
  ) {}

  async one(recipient: string, messageBox: string, overrideHost?: string): Promise<HostedQuote> {
    const [identityKey, box] = [checkRecipient(recipient), checkMessageBox(messageBox)]
    const server = this.servers.at(await this.directory.hostOf(identityKey, overrideHost))
    return (await ask(server, [identityKey], box))[0] as HostedQuote
  }

  /** One host's failure fails only its own recipients. A recipient named twice is quoted once. */
  async each(recipients: string[], messageBox: string, overrideHost?: string): Promise<QuoteRound> {
    const keys = [...new Set(checkList(recipients, 'recipients', 'ERR_RECIPIENT_REQUIRED').map(checkRecipient))]
    const box = checkMessageBox(messageBox)
    const routes = await mapLimited(keys, AT_ONCE, async (key) => ({
      key,
      host: await this.directory.hostOf(key, overrideHost),
    }))

    const round: QuoteRound = { quotes: [], failures: [] }
    await mapLimited([...groupBy(routes, ({ host }) => host)], AT_ONCE, async ([host, group]) => {
      const server = this.servers.at(host)
      const size = Math.min(RECIPIENTS_PER_QUOTE, (await server.info()).recipients)
      const groupKeys = group.map(({ key }) => key)
      for (const chunk of chunksOf(groupKeys, size)) {
        try {
          round.quotes.push(...(await ask(server, chunk, box)))
        } catch (cause) {
          const error = toMessageBoxError(cause, 'ERR_BAD_RESPONSE', 'The quote failed')
          round.failures.push(...chunk.map((recipient) => ({ recipient, error })))
        }
      }
    })
    const place = new Map(keys.map((key, index) => [key, index]))
    round.quotes.sort((a, b) => Number(place.get(a.recipient)) - Number(place.get(b.recipient)))
    return round
  }

  /** The shapes that `getMessageBoxQuote` gives. */
  async get(
    { recipient, messageBox }: GetQuoteParams,
    overrideHost?: string,
  ): Promise<MessageBoxQuote | MessageBoxMultiQuote> {
    if (!Array.isArray(recipient)) {
      const { deliveryFee, recipientFee, deliveryAgentIdentityKey } = await this.one(
        recipient,
        messageBox,
        overrideHost,
      )
      return { deliveryFee, recipientFee, deliveryAgentIdentityKey }
    }
    const { quotes, failures } = await this.each(recipient, messageBox, overrideHost)
    if (failures[0]) throw failures[0].error
    return {
      quotesByRecipient: quotes.map(({ recipient, messageBox, deliveryFee, recipientFee, status }) => {
        return { recipient, messageBox, deliveryFee, recipientFee, status }
      }),
      totals: totalsOf(quotes),
      blockedRecipients: quotes.filter(({ status }) => status === 'blocked').map(({ recipient }) => recipient),
      deliveryAgentIdentityKeyByHost: Object.fromEntries(quotes.map((q) => [q.host, q.deliveryAgentIdentityKey])),
    }
  }
}

/** Blocked recipients get no message, so they cost nothing. */
export function totalsOf(quotes: RecipientQuote[]): FeeTotals {
  const payable = quotes.filter(({ recipientFee }) => recipientFee !== BLOCKED)
  const deliveryFees = payable.reduce((sum, { deliveryFee }) => sum + deliveryFee, 0)
  const recipientFees = payable.reduce((sum, { recipientFee }) => sum + recipientFee, 0)
  return { deliveryFees, recipientFees, totalForPayableRecipients: deliveryFees + recipientFees }
}

async function ask(server: Server, recipients: string[], messageBox: string): Promise<HostedQuote[]> {
  const { body, serverKey } = await requestQuote(server, recipients, messageBox)
  const rows = Array.isArray(body.quotesByRecipient) ? body.quotesByRecipient.filter(isObject) : undefined
  return recipients.map((recipient) => {
    const row = rows ? rows.find((candidate) => candidate.recipient === recipient) : body.quote
    const { deliveryFee, recipientFee } = isObject(row) ? row : ({} as Record<string, unknown>)
    if (!isRecipientFee(recipientFee) || !isRecipientFee(deliveryFee) || deliveryFee < 0) {
      throw server.badResponse('a quote in whole satoshis')
    }
    const price = { deliveryFee, recipientFee, status: statusOfFee(recipientFee) }
    return { recipient, messageBox, ...price, host: server.host, deliveryAgentIdentityKey: serverKey }
  })
}

async function requestQuote(server: Server, recipient: string[], messageBox: string): Promise<Answer> {
  try {
    return await server.get('/permissions/quote', { recipient, messageBox })
  } catch (error) {
    if (!(error instanceof MessageBoxError) || error.status !== 404) throw error
    // A server from before permissions has no quotes, and no fees either. A mistyped host answers 404 too, but no list.
    const list = await server.post('/listMessages', { messageBox, limit: 1 })
    if (!Array.isArray(list.body.messages)) throw error
    return { ...list, body: { quote: { deliveryFee: 0, recipientFee: 0 } } }
  }
}
