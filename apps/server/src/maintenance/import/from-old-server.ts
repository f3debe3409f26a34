import { toHex } from 'bsv-messagebox/auth'
import type { Settings } from '../../config/settings'
import type { NewMessage } from '../../messages/intake'
import { fingerprintOf } from '../../messages/message'
import { BLOCKED } from '../../permissions/fees'
import { ALL_SENDERS } from '../../storage/entities/permission.entity'
import { digestOf, insertRows, Unusable, type Batches, type Copier, type Row } from './batches'
import { DEVICES, PERMISSIONS, plainCopier } from './copiers'
import { messageCopier } from './messages'
import type { OldServer } from './old-server'
import { keyOf, nameOf, splitBody, timeOf } from './old-values'

const ATOMIC_BEEF = '01010101'

export async function importOldServer(source: OldServer, batches: Batches, settings: Settings): Promise<void> {
  // Rules first: a run that is cut off must not leave a blocked sender let in.
  await batches.copy(await source.table('message_permissions'), { ...PERMISSIONS, convert: toPermission })
  await batches.copy(await source.table('server_fees'), FEES)
  await batches.copy(await source.table('device_registrations'), { ...DEVICES, convert: toDevice })
  await batches.copy(await source.table('payment_replays'), {
    ...plainCopier('usedPayments', 'used_outpoints', ['outpoint']),
    convert: (row) => ({ outpoint: String(row.transaction_id).toLowerCase() }),
  })

  const messages = messageCopier(batches, (row) => toMessage(row, batches, settings))
  await batches.copy(await source.messages(), {
    ...messages,
    async write(transaction, items) {
      // A payment that bought a message there must not buy another here.
      const used = items.flatMap(({ payment }) => txidOf(payment) ?? []).map((outpoint) => ({ outpoint }))
      await insertRows(transaction, 'used_outpoints', used)
      return messages.write(transaction, items)
    },
  })
}

function toMessage(row: Row, batches: Batches, settings: Settings): NewMessage {
  const [recipient, messageBox, submittedId] = [keyOf(row.recipient), nameOf(row.box), String(row.messageId)]
  if (!recipient || !messageBox) {
    throw new Unusable(
      `message ${submittedId.slice(0, 80)} has no ${recipient ? 'box' : 'recipient'} that can be named.`,
    )
  }
  if (!nameOf(messageBox, settings.MAX_MESSAGEBOX_BYTES)) {
    batches.note(`To serve a box with a long name, raise MAX_MESSAGEBOX_BYTES to ${Buffer.byteLength(messageBox)}.`)
  }
  // An id that could never be acknowledged would keep its message here for ever.
  const messageId = nameOf(submittedId, settings.MAX_MESSAGE_ID_BYTES) ?? digestOf([submittedId])
  if (messageId !== submittedId) batches.note('An id that is blank, too long or unprintable was replaced.')

  const { body, payment } = splitBody(String(row.body))
  const sender = keyOf(row.sender) ?? 'unknown'
  const copy = {
    recipient,
    submittedId,
    payment: payment === null ? undefined : { id: digestOf([payment]), json: payment },
  }
  return {
    recipient,
    messageId,
    messageBox,
    sequence: Date.now() * 1000,
    previousSequence: 0,
    sender,
    size: Buffer.byteLength(body) - (body.startsWith('"') ? 2 : 0) + (payment?.length ?? 0),
    createdAt: timeOf(row.created_at) ?? 0,
    payment,
    body,
    fingerprint: fingerprintOf(sender, messageBox, copy),
    renamed: messageId !== submittedId,
    idempotent: false,
  }
}

/** Atomic BEEF names its transaction in front, with the bytes reversed. */
function txidOf(payment: string | null): string | undefined {
  const tx = (JSON.parse(payment ?? '{}') as { tx?: unknown }).tx
  const start = Uint8Array.from(Array.isArray(tx) ? (tx.slice(0, 36) as number[]) : [])
  return start.length === 36 && toHex(start).startsWith(ATOMIC_BEEF) ? toHex(start.slice(4).reverse()) : undefined
}

function toPermission(row: Row): Row {
  const [recipient, box, fee] = [keyOf(row.recipient), nameOf(row.message_box), Number(row.recipient_fee)]
  const sender = row.sender ? keyOf(row.sender) : ALL_SENDERS
  if (!recipient || !box || sender === undefined || !Number.isSafeInteger(fee)) {
    throw new Unusable(`permission ${row.id} has no usable recipient, sender, box or fee.`)
  }
  // The old servers block on -1 alone, and charge only for a fee above 0.
  return { recipient, message_box: box, sender, recipient_fee: fee < BLOCKED ? 0 : fee, ...timesOf(row) }
}

function toDevice(row: Row): Row {
  const [identityKey, token] = [keyOf(row.identity_key), nameOf(row.fcm_token)]
  if (!identityKey || !token) throw new Unusable(`device ${row.id} has no usable identity key or token.`)
  return DEVICES.convert({
    id: Number(row.id),
    identity_key: identityKey,
    fcm_token: token,
    device_id: nameOf(row.device_id) ?? null,
    platform: nameOf(row.platform) ?? null,
    active: Number(Boolean(row.active)),
    ...timesOf(row),
    last_used: timeOf(row.last_used) ?? null,
  })
}

function timesOf(row: Row): Row {
  const createdAt = timeOf(row.created_at) ?? 0
  return { created_at: createdAt, updated_at: timeOf(row.updated_at) ?? createdAt }
}

const FEES: Copier<Row, Row> = {
  name: 'fees',
  convert(row) {
    const [box, satoshis] = [nameOf(row.message_box), Number(row.delivery_fee)]
    if (!box || !Number.isSafeInteger(satoshis)) throw new Unusable(`fee ${row.id} has no usable box or amount.`)
    return { message_box: box, satoshis }
  },
  identify: (fee) => [fee.message_box, fee.satoshis],
  write: (transaction, fees) =>
    insertRows(transaction, 'imported_fees', fees, '(message_box) DO UPDATE SET satoshis = excluded.satoshis'),
}
