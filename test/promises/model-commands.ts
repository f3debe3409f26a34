import fc from 'fast-check'
import { expect } from 'vitest'
import type { HttpPeer, SocketPeer } from '../support/wire'
import type { Held, Model, Send } from './model'
import { outcomeOf } from './support'

export const PEOPLE = 3
export const BOXES = ['inbox', 'Inbox-2', 'notifications']

export interface World {
  people: { http: HttpPeer; socket: SocketPeer }[]
  /** The last cursor that each box gave, and the model's order of the message that it stands for. */
  cursors: Map<string, { cursor: string; after: number }>
  /** Every kind of outcome that has come up, in this run or an earlier one. */
  seen: Set<string>
}

// Few of each, so that ids collide and quotas fill.
const person = fc.nat(PEOPLE - 1)
const recipient = fc.constantFrom(0, 0, 0, 1, 2)
const box = fc.constantFrom(...BOXES, 'inbox', 'inbox', 'inbox')
const id = fc.constantFrom('a', 'A', 'b', 'c', 'ü', "'; --")
const body = fc.constantFrom('x', 'y', 'żółć', '😀'.repeat(10), 'z'.repeat(70), 'z'.repeat(130))
const copy = fc.record({ to: recipient, id })
const letter = { from: person, box, body, idempotent: fc.boolean() }

function command<Input>(
  name: string,
  input: fc.Arbitrary<Input>,
  run: (input: Input, model: Model, world: World) => Promise<void>,
): fc.Arbitrary<fc.AsyncCommand<Model, World>> {
  return input.map((value) => ({
    check: () => true,
    run: (model, world) => run(value, model, world),
    toString: () => `${name}(${JSON.stringify(value)})`,
  }))
}

function toSend({ people }: World, { from, box, body, idempotent }: any, copies: { to: number; id: string }[]): Send {
  const keyed = copies.map(({ to, id }) => ({ recipient: people[to]!.http.key, submittedId: id }))
  return { sender: people[from]!.http.key, messageBox: box, body, idempotent, copies: keyed }
}

const onTheWire = ({ messageBox, body, idempotent, copies }: Send) => ({
  messageBox,
  body,
  idempotent,
  recipients: copies.map(({ recipient }) => recipient),
  messageId: copies.map(({ submittedId }) => submittedId),
})

/** `answer` is a refusal, one receipt, or has `results`. */
function expectOutcome(answer: any, send: Send, model: Model, { seen }: World) {
  const expected = model.send(send)
  const receipts: any[] = answer.results ?? [answer]
  expect(answer.code ?? receipts.map(({ duplicate }) => duplicate === true)).toEqual(expected)
  if (typeof expected === 'string') return void seen.add(expected)
  expect(receipts.map(({ messageId }) => messageId)).toEqual(onTheWire(send).messageId)
  if (expected.includes(true)) seen.add('duplicate')
}

export function expectListed(listed: any[], expected: Held[], { seen }: World) {
  expect(listed.map(({ messageId, sender, body }) => [messageId, sender, JSON.parse(body).message])).toEqual(
    expected.map(({ messageId, sender, body }) => [messageId ?? expect.stringMatching(/^[0-9a-f]{64}$/), sender, body]),
  )
  for (const [index, message] of expected.entries()) {
    if (message.messageId === undefined) seen.add('fresh id')
    message.messageId = listed[index].messageId
  }
}

const send = command(
  'send',
  fc.record({ ...letter, copies: fc.array(copy, { minLength: 1, maxLength: 3 }) }),
  async (input, model, world) => {
    const send = toSend(world, input, input.copies)
    const { json } = await world.people[input.from]!.http.post('/sendMessage', { message: onTheWire(send) })
    expectOutcome(json, send, model, world)
  },
)

const sendLive = command('sendLive', fc.record({ ...letter, copy }), async (input, model, world) => {
  const send = toSend(world, input, [input.copy])
  const more = { messageId: input.copy.id, idempotent: input.idempotent }
  const answer = await world.people[input.from]!.socket.send(send.copies[0]!.recipient, input.box, input.body, more)
  expectOutcome(answer, send, model, world)
})

/** Its messages share a commit, where they must meet each other as if they had come one by one. */
const sendBatch = command(
  'sendBatch',
  fc.record({ from: person, letters: fc.array(fc.record({ ...letter, copy }), { minLength: 1, maxLength: 6 }) }),
  async ({ from, letters }, model, world) => {
    const sends = letters.map((one) => toSend(world, { ...one, from }, [one.copy]))
    const { json } = await world.people[from]!.http.post('/sendMessages', { messages: sends.map(onTheWire) })
    sends.forEach((one, index) => expectOutcome(json.results[index], one, model, world))
  },
)

const list = command(
  'list',
  fc.record({ who: recipient, box, limit: fc.integer({ min: 1, max: 6 }), offset: fc.nat(2), resume: fc.boolean() }),
  async ({ who, box, limit, offset, resume }, model, world) => {
    const { http } = world.people[who]!
    const { cursor, after = 0 } = (resume && world.cursors.get(who + box)) || {}
    const { json } = await http.post('/listMessages', { messageBox: box, limit, offset, after: cursor })
    const { page, hasMore } = model.page(http.key, box, { limit, offset, after })
    expectListed(json.messages, page, world)
    expect(json).toMatchObject({ hasMore, nextOffset: offset + page.length })
    world.cursors.set(who + box, { cursor: json.cursor, after: page.at(-1)?.order ?? after })
    if (hasMore && page.length < limit) world.seen.add('page full of bytes')
  },
)

/** Names ids of anybody's messages, of which only the caller's may go. */
const acknowledge = command(
  'acknowledge',
  fc.record({ who: recipient, picks: fc.array(fc.nat(30), { minLength: 1, maxLength: 4 }) }),
  async ({ who, picks }, model, world) => {
    const { http } = world.people[who]!
    const ids = picks.map((pick) => model.messages[pick % model.messages.length]?.messageId ?? 'a')
    const [{ json }, gone] = [await http.acknowledge(...ids), model.acknowledge(http.key, ids)]
    expect(json.code ?? json.acknowledgedIds.sort()).toEqual(gone.length ? gone.sort() : 'ERR_INVALID_ACKNOWLEDGMENT')
  },
)

const setFee = command(
  'setFee',
  fc.record({ who: recipient, box, from: fc.option(person), fee: fc.constantFrom(-1, 0, 0, 0, 5) }),
  async ({ who, box, from, fee }, model, { people, seen }) => {
    const [{ http }, sender] = [people[who]!, from === null ? undefined : people[from]!.http.key]
    const outcome = outcomeOf(await http.setFee(box, fee, sender))
    expect(outcome).toBe(model.setFee(http.key, box, sender, fee) ? 'success' : 'ERR_PERMISSION_QUOTA_EXCEEDED')
    seen.add(outcome)
    for (const { http: asker } of people) {
      const { json } = await asker.get(`/permissions/quote?recipient=${http.key}&messageBox=${box}`)
      expect(json.quote.recipientFee).toBe(model.fee(http.key, box, asker.key))
    }
  },
)

export const COMMANDS = [send, send, sendLive, sendBatch, list, list, acknowledge, acknowledge, setFee]
