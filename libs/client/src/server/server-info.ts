import type { Fetch } from 'bsv-messagebox/auth'
import { isObject, readJson } from '../json'

const MAX_INFO_BYTES = 256 * 1024

export interface ServerInfo {
  /** False where `/info` got no answer, so that the rest is a guess. */
  answered: boolean
  additions: unknown[]
  websockets: boolean
  requestBytes: number
  socketMessageBytes: number
  batchMessages: number
  acknowledgeIds: number
  recipients: number
}

/** A server without `/info`. Socket.IO's default cap is 1 MB, and a frame is about four times its body. */
const PLAIN: ServerInfo = {
  answered: true,
  additions: [],
  websockets: true,
  requestBytes: Infinity,
  socketMessageBytes: 200_000,
  batchMessages: 100,
  acknowledgeIds: 1000,
  recipients: 100,
}

/** Servers ignore fields that they do not know, and a retry without these two could repeat or skip a message. */
const UNKNOWN: ServerInfo = { ...PLAIN, answered: false, additions: ['idempotent', 'cursor'] }

/** Never fails. The answer is unsigned, so it only ever chooses between safe ways of doing the same thing. */
export async function fetchServerInfo(host: string, signal: AbortSignal, carry?: Fetch): Promise<ServerInfo> {
  try {
    const response = await (carry ?? fetch)(`${host}/info`, { signal, redirect: 'error' })
    const info = await readJson(response, MAX_INFO_BYTES)
    if (response.ok) return parseServerInfo(info)
    return response.status >= 500 || response.status === 429 ? UNKNOWN : PLAIN
  } catch {
    return UNKNOWN
  }
}

function parseServerInfo(info: unknown): ServerInfo {
  if (!isObject(info) || !Array.isArray(info.additions)) return PLAIN
  const limit = (name: Exclude<keyof ServerInfo, 'answered' | 'additions' | 'websockets'>): number => {
    const value = isObject(info.limits) ? info.limits[name] : undefined
    return typeof value === 'number' && value >= 1 ? Math.floor(value) : PLAIN[name]
  }
  return {
    answered: true,
    additions: info.additions,
    websockets: info.websockets !== false,
    requestBytes: limit('requestBytes'),
    socketMessageBytes: limit('socketMessageBytes'),
    batchMessages: limit('batchMessages'),
    acknowledgeIds: limit('acknowledgeIds'),
    recipients: limit('recipients'),
  }
}
