import type { Settings } from '../config/settings'

export interface Usage {
  messages: number
  bytes: number
}

export interface Quotas {
  /** All that may wait for one recipient. */
  inbox: Usage
  /** The part of it that one sender may fill. */
  sender: Usage
}

export function quotasOf({ MAX_INBOX_MESSAGES, MAX_INBOX_BYTES, MAX_SENDER_PERCENT }: Settings): Quotas {
  const share = (whole: number): number => Math.ceil((whole * MAX_SENDER_PERCENT) / 100)
  return {
    inbox: { messages: MAX_INBOX_MESSAGES, bytes: MAX_INBOX_BYTES },
    sender: { messages: share(MAX_INBOX_MESSAGES), bytes: share(MAX_INBOX_BYTES) },
  }
}
