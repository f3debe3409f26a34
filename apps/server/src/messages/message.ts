import { hash } from 'node:crypto'
import type { ApiError } from '../common/errors'
import type { Sql } from '../storage/driver'

/** One send on its way to the database: a body, and a copy for each recipient. It is stored whole or not at all. */
export interface Parcel {
  sender: string
  messageBox: string
  /** JSON text. Its escapes let both databases give back any string exactly. */
  body: string
  bodyBytes: number
  idempotent: boolean
  copies: Copy[]
  /** Where it is set, the parcel passes only as a retry, and gets this refusal if it would store anything new. */
  unlessRetry?: ApiError
  /** Further writes for the same commit, run only where something new is stored. One that throws refuses the parcel. */
  alongside: ((transaction: Sql, stored: StoredMessage[]) => Promise<void>)[]
}

export interface Copy {
  recipient: string
  submittedId: string
  /** `json` is what this recipient is given, if it is paid. `id` is equal for equal payments, however they were spelt. */
  payment?: { id: string; json?: string }
}

export interface StoredMessage {
  recipient: string
  /** The id that the recipient sees. */
  messageId: string
  messageBox: string
  /** Grows in commit order for each recipient. */
  sequence: number
  sender: string
  /** What the message counts against quotas and pages, in bytes. */
  size: number
  createdAt: number
  /** JSON text. */
  payment: string | null
  /** JSON text. */
  body: string
}

/** What the sender is told about one copy. */
export interface Receipt {
  recipient: string
  messageId: string
  duplicate?: true
}

/** Equal for two copies exactly when the second is a retry of the first. It is stored, so it must never change. */
export function fingerprintOf(sender: string, messageBox: string, { recipient, submittedId, payment }: Copy): string {
  // None of the parts holds a line break.
  const parts = `${recipient}\n${sender}\n${messageBox}\n${submittedId}\n${payment?.id ?? ''}`
  return hash('sha256', parts, 'base64').slice(0, 24)
}
