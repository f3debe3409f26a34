import { hasCode, toMessageBoxError } from '../errors'
import type { PaidMessages } from '../payments/paid-messages'
import type { SendListParams, SendListResult } from '../types/messages'
import { bodyText } from './envelope'
import type { Outbox } from './outbox'
import { totalsOf, type Quotes } from './quotes'

/** One body to several recipients: encrypted for each, at each one's host, with a result for each. */
export async function sendToGroup(
  { outbox, quotes, paidMessages }: { outbox: Outbox; quotes: Quotes; paidMessages: PaidMessages },
  params: SendListParams,
  overrideHost?: string,
): Promise<SendListResult> {
  const { recipients, messageBox, body, skipEncryption } = params
  const text = bodyText(body)
  const round = await quotes.each(recipients, messageBox, overrideHost)
  const allowed = round.quotes.filter(({ status }) => status !== 'blocked')
  const paid = await paidMessages.sendToGroup(allowed, { ...params, body: text })
  const outcomes = await Promise.allSettled(
    allowed.map(
      ({ recipient, host }) =>
        paid.get(recipient) ?? outbox.send({ recipient, messageBox, body: text, skipEncryption }, host),
    ),
  )

  const sent: SendListResult['sent'] = []
  const blocked = round.quotes.filter(({ status }) => status === 'blocked').map(({ recipient }) => recipient)
  const failures = [...round.failures]
  allowed.forEach(({ recipient }, index) => {
    const outcome = outcomes[index]
    if (outcome?.status === 'fulfilled') sent.push({ recipient, messageId: outcome.value.messageId })
    else if (hasCode(outcome?.reason, 'ERR_DELIVERY_BLOCKED')) blocked.push(recipient)
    else failures.push({ recipient, error: toMessageBoxError(outcome?.reason, 'ERR_WALLET', 'The send failed') })
  })

  const failed = failures.map(({ recipient, error }) => ({ recipient, error: error.message, code: error.code }))
  const description = `Sent to ${sent.length} recipients; ${failed.length} failed; ${blocked.length} blocked.`
  const status = sent.length === 0 ? 'error' : failed.length > 0 ? 'partial' : 'success'
  // Existing apps look in `failed` for the reason that nothing was sent.
  if (status === 'error' && failed.length === 0) {
    failed.push(...blocked.map((recipient) => ({ recipient, error: 'blocked', code: 'ERR_DELIVERY_BLOCKED' })))
  }
  return { status, description, sent, blocked, failed, totals: totalsOf(round.quotes) }
}
