import type { Sql } from '../storage/driver'
import { fingerprintOf, type Copy, type Parcel } from './message'
import type { Usage } from './quotas'
import { REMEMBERED_MS } from './remove'

/** What the database knows that bears on one copy. */
export interface Standing {
  copy: Copy
  fingerprint: string
  /** The fingerprint of the message that the recipient holds under the submitted id. */
  holder: string | null
  /** Whether this very copy is waiting under a fresh id. */
  renamed: boolean
  /** Whether this very copy was acknowledged a short while ago. */
  acknowledged: boolean
  inbox: Usage
  fromSender: Usage
  lastSequence: number
}

type Facts = [
  position: number | string,
  holder: string | null,
  renamed: number | null,
  acknowledged: number | null,
  inboxMessages: number | null,
  inboxBytes: number | null,
  lastSequence: number | null,
  senderMessages: number | null,
  senderBytes: number | null,
]

/** For each parcel, the standing of each copy. One query of index look-ups, whatever the boxes hold. */
export async function readStandings(sql: Sql, parcels: Parcel[], now: number): Promise<Standing[][]> {
  const probes: [position: number, recipient: string, sender: string, id: string, fingerprint: string][] = []
  for (const { sender, messageBox, copies } of parcels) {
    for (const copy of copies) {
      probes.push([probes.length, copy.recipient, sender, copy.submittedId, fingerprintOf(sender, messageBox, copy)])
    }
  }

  const probe = sql.table(probes)
  const rows = await sql.query<Record<string, unknown>>(
    `SELECT column1 AS position,
       (SELECT fingerprint FROM messages WHERE recipient = column2 AND message_id = column4) AS holder,
       (SELECT 1 FROM messages WHERE fingerprint = column5 AND renamed = 1 LIMIT 1) AS renamed,
       (SELECT 1 FROM acknowledged WHERE fingerprint = column5 AND acknowledged_at > ?) AS acknowledged,
       inbox.messages AS inbox_messages, inbox.bytes AS inbox_bytes, inbox.last_sequence,
       share.messages AS sender_messages, share.bytes AS sender_bytes
     FROM (${probe.text}) AS probe
     LEFT JOIN inbox_usage AS inbox ON inbox.recipient = column2 AND inbox.sender = ''
     LEFT JOIN inbox_usage AS share ON share.recipient = column2 AND share.sender = column3`,
    [now - REMEMBERED_MS, ...probe.parameters],
  )
  const facts = rows.map((row) => Object.values(row) as Facts).sort((a, b) => Number(a[0]) - Number(b[0]))

  let position = 0
  return parcels.map(({ copies }) =>
    copies.map((copy) => standingOf(copy, probes[position]?.[4] as string, facts[position++] as Facts)),
  )
}

function standingOf(copy: Copy, fingerprint: string, facts: Facts): Standing {
  const [, holder, renamed, acknowledged, inboxMessages, inboxBytes, lastSequence, senderMessages, senderBytes] = facts
  return {
    copy,
    fingerprint,
    holder,
    renamed: renamed !== null,
    acknowledged: acknowledged !== null,
    inbox: { messages: inboxMessages ?? 0, bytes: inboxBytes ?? 0 },
    fromSender: { messages: senderMessages ?? 0, bytes: senderBytes ?? 0 },
    lastSequence: lastSequence ?? 0,
  }
}
