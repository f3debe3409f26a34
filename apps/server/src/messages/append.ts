import { ApiError } from '../common/errors'
import type { Parameter, Sql } from '../storage/driver'
import type { GroupedWrite, WriteCost } from '../storage/write-queue'
import { Intake, sizeOf, type Admission, type NewMessage } from './intake'
import type { Parcel } from './message'
import type { Quotas } from './quotas'
import { readStandings } from './standing'

/** A statement copies its parameters several times, so it takes only this much, or one larger message. */
const STATEMENT_BYTES = 2 ** 20

/** Stores the parcels of one commit: one query to learn their standing and one to insert them. */
export class Append implements GroupedWrite<Parcel, Admission | ApiError> {
  constructor(private readonly quotas: Quotas) {}

  describe(parcel: Parcel): WriteCost {
    const { copies } = parcel
    const bytes = bytesOf(parcel)
    return {
      locks: copies.map(({ recipient }) => recipient),
      rows: copies.length,
      bytes: Math.min(bytes, parcel.bodyBytes + STATEMENT_BYTES),
      growth: bytes,
    }
  }

  writesOnce(parcels: Parcel[]): boolean {
    const bytes = parcels.reduce((sum, parcel) => sum + bytesOf(parcel), 0)
    return bytes < STATEMENT_BYTES && parcels.every(({ alongside }) => alongside.length === 0)
  }

  async apply(transaction: Sql, parcels: Parcel[]): Promise<(Admission | ApiError)[]> {
    const outcomes = await this.decide(transaction, parcels)
    const storedOf = outcomes.map((outcome) => (outcome instanceof ApiError ? [] : outcome.stored))
    await insertMessages(transaction, storedOf.flat())

    for (const [index, stored] of storedOf.entries()) {
      if (stored.length > 0) for (const write of parcels[index]?.alongside ?? []) await write(transaction, stored)
    }
    return outcomes
  }

  async decide(sql: Sql, parcels: Parcel[]): Promise<(Admission | ApiError)[]> {
    const now = Date.now()
    const standings = await readStandings(sql, parcels, now)
    const intake = new Intake(this.quotas, now)
    return parcels.map((parcel, index) => intake.admit(parcel, standings[index] ?? []))
  }
}

function bytesOf(parcel: Parcel): number {
  return parcel.copies.reduce((sum, copy) => sum + sizeOf(parcel, copy), 0)
}

type InsertedMessage = Omit<NewMessage, 'previousSequence'>

export async function insertMessages(transaction: Sql, messages: InsertedMessage[]): Promise<void> {
  for (const part of inParts(messages)) {
    const { text, parameters } = transaction.table(part.map(toRow))
    await transaction.query(
      `INSERT INTO messages (recipient, message_id, message_box, sequence, sender, fingerprint, renamed, idempotent,
         size, created_at, payment, body) ${text}`,
      parameters,
    )
  }
}

function inParts(messages: InsertedMessage[]): InsertedMessage[][] {
  const parts: InsertedMessage[][] = []
  let bytes = Infinity
  for (const message of messages) {
    if (bytes + message.size > STATEMENT_BYTES) {
      parts.push([])
      bytes = 0
    }
    parts.at(-1)?.push(message)
    bytes += message.size
  }
  return parts
}

function toRow(message: InsertedMessage): Parameter[] {
  const { recipient, messageId, messageBox, sequence, sender, fingerprint, size, createdAt, payment, body } = message
  const [renamed, idempotent] = [Number(message.renamed), Number(message.idempotent)]
  return [
    recipient,
    messageId,
    messageBox,
    sequence,
    sender,
    fingerprint,
    renamed,
    idempotent,
    size,
    createdAt,
    payment,
    body,
  ]
}
