import type { Row, Rows } from './batches'

/** The database of the Go server or of the TypeScript one. Their tables and columns have the same names. */
export interface OldServer {
  /** With their box's name as `box`, oldest first. */
  messages(): Promise<Rows>
  /** By id. A table that the source is too old to have has no rows. */
  table(name: 'message_permissions' | 'server_fees' | 'device_registrations' | 'payment_replays'): Promise<Rows>
}

export const MESSAGE_COLUMNS = 'm.messageId, m.sender, m.recipient, m.created_at, b.type AS box'
export const MESSAGES_WITH_BOXES = 'messages AS m LEFT JOIN messageBox AS b ON b.messageBoxId = m.messageBoxId'

export const NO_ROWS: Rows<Row> = {
  total: 0,
  rows: { [Symbol.asyncIterator]: () => ({ next: async () => ({ done: true, value: undefined }) }) },
}
