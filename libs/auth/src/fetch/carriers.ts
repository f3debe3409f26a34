import type { IncomingHttpHeaders } from 'node:http'
import { KeyWallet, type CryptoWallet } from '../keys/key-wallet'
import type { Carrier } from './http'

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

/**
 * On Node, `fetch` costs several times as much as a key wallet's signatures, so that wallet gets Node's own client.
 * Beside any other wallet the saving is small, and an app keeps whatever it has done to its `fetch`.
 */
export function chooseCarrier(wallet: CryptoWallet, chosen: Fetch | undefined): Carrier {
  const node = (globalThis as { process?: Partial<NodeJS.Process> }).process
  if (!chosen && wallet instanceof KeyWallet && node?.getBuiltinModule) return overNode
  return overFetch(chosen ?? ((url, init) => fetch(url, init)))
}

function overFetch(fetch: Fetch): Carrier {
  return async ({ url, method, headers, body }, signal, answer) => {
    const response = await fetch(url.href, { method, headers, body: body as BodyInit, signal, redirect: 'manual' })
    const { status } = response
    const reader = response.body?.getReader()
    try {
      // React Native's `fetch` has no streams.
      if (!reader) answer.add(new Uint8Array(await response.arrayBuffer()), status)
      else for (let next = await reader.read(); !next.done; next = await reader.read()) answer.add(next.value, status)
    } catch (error) {
      reader?.cancel().catch(() => {})
      throw error
    }
    return { status, headers: Object.fromEntries(response.headers) }
  }
}

const overNode: Carrier = ({ url, method, headers, body }, signal, answer) =>
  new Promise((resolve, reject) => {
    signal.throwIfAborted()
    const { process } = globalThis
    const client =
      url.protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http')
    const length = body && { 'content-length': body.length }
    const request = client.request(url, { method, headers: { ...headers, ...length } })
    const fail = (error: Error): void => {
      reject(error)
      request.destroy()
    }
    const abort = (): void => fail(signal.reason as Error)
    signal.addEventListener('abort', abort)
    request.on('error', reject).on('close', () => signal.removeEventListener('abort', abort))

    request.end(body).on('response', (response) => {
      const status = response.statusCode ?? 0
      response.on('error', reject).on('end', () => resolve({ status, headers: flatten(response.headers) }))
      response.on('data', (chunk: Uint8Array) => {
        try {
          answer.add(chunk, status)
        } catch (error) {
          fail(error as Error)
        }
      })
    })
  })

/** Node gives every header as a string, but for this one. */
function flatten({ 'set-cookie': cookies, ...headers }: IncomingHttpHeaders): Record<string, string> {
  return (cookies ? { ...headers, 'set-cookie': cookies.join(', ') } : headers) as Record<string, string>
}
