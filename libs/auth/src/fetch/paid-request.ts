import { pause } from '../deadline'
import { AuthError, reasonOf, type HttpPayment } from '../errors'
import { explain } from './http'
import type { SignedAnswer } from './origin-client'
import { paymentHeader } from './payment'

const RETRY_DELAY = 250
const LONGEST_RETRY_DELAY = 5000
/** Node's limit for all headers. Far beyond it a server may cut the connection before its 431 is read. */
const USUAL_HEADER_LIMIT = 16_384

export interface PaidRequest {
  payment: HttpPayment
  attempts: number
  signal?: AbortSignal
  send(headers: Record<string, string>): Promise<SignedAnswer>
}

/** Sends one payment until the server gives a signed answer other than 402. Every failure carries the payment. */
export async function deliverPayment(request: PaidRequest): Promise<SignedAnswer> {
  const { payment, attempts, signal } = request
  const header = paymentHeader(payment)
  for (let attempt = 1; ; attempt++) {
    let failure: unknown
    try {
      const answer = await request.send({ 'x-bsv-payment': header })
      if (answer.status !== 402 && answer.status !== 431) return answer
      const details = explain(answer)
      failure = new AuthError('ERR_PAYMENT_REQUIRED', details.summary, details)
    } catch (error) {
      failure = error
    }
    if (attempt >= attempts || signal?.aborted || !isPassing(failure)) throw undelivered(payment, header, failure)
    await pause(
      Math.min(Math.max(RETRY_DELAY * attempt, (failure.retryAfter ?? 0) * 1000), LONGEST_RETRY_DELAY),
      signal,
    )
  }
}

/** A 402 may pass too: the server may not have seen the transaction on the network yet. */
function isPassing(failure: unknown): failure is AuthError {
  if (!(failure instanceof AuthError)) return false
  const { code, status = 0 } = failure
  return code === 'ERR_NETWORK' || code === 'ERR_TIMEOUT' || status >= 500 || [402, 408, 429].includes(status)
}

function undelivered(payment: HttpPayment, header: string, cause: unknown): AuthError {
  const { code, status, serverCode, retryAfter }: Partial<AuthError> = cause instanceof AuthError ? cause : {}
  const details = { cause, status, serverCode, retryAfter, payment }
  const paid = `${payment.satoshis} satoshis were paid, once (see the error's payment)`
  // nginx says 400 or 494, and others 413.
  const isRefused =
    status === 431 || status === 494 || (status !== undefined && /header.*too (large|long)/i.test(reasonOf(cause)))
  const isSuspect = header.length > USUAL_HEADER_LIMIT && (code === 'ERR_NETWORK' || status === 400 || status === 413)
  if (!isRefused && !isSuspect) {
    return new AuthError('ERR_PAYMENT_FAILED', `${paid}, but the request failed: ${reasonOf(cause)}`, details)
  }
  const verdict = `its header of ${header.length} bytes ${isRefused ? 'is' : 'seems'} too large for the server`
  return new AuthError('ERR_PAYMENT_TOO_LARGE', `${paid}, but ${verdict}. ${reasonOf(cause)}`, details)
}
