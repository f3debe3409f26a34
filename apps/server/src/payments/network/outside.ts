import { ApiError } from '../../common/errors'

const TIMEOUT_MS = 12_000
const MAX_ANSWER_BYTES = 2 ** 20

export interface Call {
  /** What the sender of a payment is told could not be reached. */
  service: string
  url: string
  headers: Record<string, string>
  /** Makes it a POST. */
  body?: unknown
}

export interface Answer {
  status: number
  json: Record<string, unknown>
}

/** Neither "invalid" nor "accepted". The cause goes to the log alone. */
export function unavailable(reason: string, cause: unknown = reason): ApiError {
  const description = `${reason}. The payment is still good for a retry.`
  return new ApiError('ERR_PAYMENT_UNAVAILABLE', description, { cause, retryAfter: 5 })
}

export function bearer(key: string | undefined): Record<string, string> {
  return key === undefined ? {} : { authorization: `Bearer ${key}` }
}

/** Gives an answer in JSON, of any status. Silence, a redirect or anything else counts as unavailable. */
export async function call({ service, url, headers, body }: Call, signal = deadline()): Promise<Answer> {
  let status: number | undefined
  try {
    const response = await fetch(url, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { accept: 'application/json', 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
      redirect: 'error',
      signal,
    })
    status = response.status
    return { status, json: Object(JSON.parse(await textOf(response))) as Answer['json'] }
  } catch (error) {
    // The error's own text may quote the URL or a header, and so a key.
    const { name, cause } = error as Error
    const fault = status === undefined ? ((cause as NodeJS.ErrnoException | undefined)?.code ?? name) : `HTTP ${status}`
    throw unavailable(`${service} gave no usable answer (${fault})`)
  }
}

export function deadline(): AbortSignal {
  return AbortSignal.timeout(TIMEOUT_MS)
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = []
  let bytes = 0
  for await (const chunk of body ?? []) {
    if ((bytes += chunk.length) > MAX_ANSWER_BYTES) throw new RangeError('The answer is too long.')
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}
