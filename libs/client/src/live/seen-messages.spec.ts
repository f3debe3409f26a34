import { expect, it } from 'vitest'
import { SeenMessages } from './seen-messages'

const message = (createdAt = 'noon'): any => ({ messageId: 'same', createdAt })

it('leaves the late push of a listed message to a listing, even after its acknowledgement', () => {
  const seen = new SeenMessages()
  seen.noteListed(message())
  seen.noteAcknowledged(['same'])
  seen.beginListing()
  expect(seen.admitPush(message())).toBe(false)
})

it('counts an acknowledgement only from the next listing on', () => {
  const seen = new SeenMessages()
  seen.admitPush(message())
  seen.beginListing()
  seen.noteAcknowledged(['same'])
  expect(seen.isNew(message())).toBe(false)
  seen.beginListing()
  expect(seen.isNew(message())).toBe(true)
})

it('remembers a second push of an id when the first is acknowledged', () => {
  const seen = new SeenMessages()
  expect([seen.admitPush(message()), seen.admitPush(message())]).toEqual([true, true])
  seen.noteAcknowledged(['same'])
  seen.beginListing()
  expect(seen.isNew(message())).toBe(false)
})

it('tells a reused id by its time, where another device acknowledged the first', () => {
  const seen = new SeenMessages()
  seen.noteListed(message('noon'))
  expect([seen.isNew(message('noon')), seen.isNew(message('evening'))]).toEqual([false, true])
})
