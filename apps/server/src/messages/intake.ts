import { randomBytes, toHex } from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'
import { Additions } from './additions'
import type { Committed } from './fanout'
import type { Copy, Parcel, Receipt } from './message'
import type { Quotas, Usage } from './quotas'
import type { Standing } from './standing'

export interface NewMessage extends Committed {
  fingerprint: string
  renamed: boolean
  idempotent: boolean
}

export interface Admission {
  receipts: Receipt[]
  /** Without the duplicates. */
  stored: NewMessage[]
}

/** The rules for ids and quotas, applied to the parcels of one commit in turn. It does no input or output. */
export class Intake {
  private readonly additions = new Map<string, Additions>()
  private readonly fingerprints = new Set<string>()

  constructor(
    private readonly quotas: Quotas,
    private readonly now: number,
  ) {}

  admit(parcel: Parcel, standings: Standing[]): Admission | ApiError {
    const admission: Admission = { receipts: [], stored: [] }
    for (const standing of standings) {
      const { recipient, submittedId: messageId } = standing.copy
      if (this.isDuplicate(parcel, standing)) {
        admission.receipts.push({ recipient, messageId, duplicate: true })
        continue
      }
      admission.receipts.push({ recipient, messageId })
      admission.stored.push(this.place(parcel, standing))
      const refusal = this.checkQuotas(parcel.sender, standing)
      if (refusal) return this.refuse(admission, refusal)
    }
    return parcel.unlessRetry && admission.stored.length > 0 ? this.refuse(admission, parcel.unlessRetry) : admission
  }

  private refuse({ stored }: Admission, refusal: ApiError): ApiError {
    for (const message of stored) this.withdraw(message)
    return refusal
  }

  private isDuplicate({ idempotent }: Parcel, { fingerprint, holder, renamed, acknowledged }: Standing): boolean {
    return holder === fingerprint || renamed || (idempotent && acknowledged) || this.fingerprints.has(fingerprint)
  }

  private place(parcel: Parcel, { copy, fingerprint, holder, lastSequence }: Standing): NewMessage {
    const { recipient, submittedId, payment } = copy
    const added = this.addedTo(recipient)
    // With a fresh id, a late acknowledgement of an earlier message cannot delete a paid one.
    const renamed = payment?.json !== undefined || holder !== null || added.ids.has(submittedId)
    const previousSequence = Math.max(added.lastSequence, lastSequence)
    // Following the clock keeps old cursors right after a restore from a backup, which winds the counter back.
    added.lastSequence = Math.max(previousSequence + 1, this.now * 1000)

    const message: NewMessage = {
      recipient,
      messageId: renamed ? toHex(randomBytes(32)) : submittedId,
      messageBox: parcel.messageBox,
      sequence: added.lastSequence,
      previousSequence,
      sender: parcel.sender,
      size: sizeOf(parcel, copy),
      createdAt: this.now,
      payment: payment?.json ?? null,
      body: parcel.body,
      fingerprint,
      renamed,
      idempotent: parcel.idempotent,
    }
    this.fingerprints.add(fingerprint)
    added.add(message)
    return message
  }

  private withdraw(message: NewMessage): void {
    this.fingerprints.delete(message.fingerprint)
    this.addedTo(message.recipient).withdraw(message)
  }

  private addedTo(recipient: string): Additions {
    let added = this.additions.get(recipient)
    if (!added) this.additions.set(recipient, (added = new Additions()))
    return added
  }

  private checkQuotas(sender: string, { copy: { recipient }, inbox, fromSender }: Standing): ApiError | undefined {
    const added = this.addedTo(recipient)
    if (exceeds(inbox, added.total, this.quotas.inbox)) {
      return new ApiError('ERR_INBOX_QUOTA_EXCEEDED', `The inbox of ${recipient} is full.`)
    }
    if (exceeds(fromSender, added.from(sender), this.quotas.sender)) {
      const { messages, bytes } = this.quotas.sender
      const limit = `at most ${messages} messages or ${bytes} bytes`
      return new ApiError('ERR_SENDER_QUOTA_EXCEEDED', `One sender may leave ${limit} waiting for ${recipient}.`)
    }
    return undefined
  }
}

export function sizeOf({ bodyBytes }: Parcel, { payment }: Copy): number {
  return bodyBytes + (payment?.json?.length ?? 0)
}

function exceeds(held: Usage, added: Usage, quota: Usage): boolean {
  return held.messages + added.messages > quota.messages || held.bytes + added.bytes > quota.bytes
}
