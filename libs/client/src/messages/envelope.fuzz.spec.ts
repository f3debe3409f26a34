import { PrivateKey, ProtoWallet } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { fuzzing } from '../../../../test/support/fuzz'
import { Identity } from '../identity'
import { Envelopes } from './envelope'
import { fromListed, fromPushed } from './stored-message'

const [alice, bobsKey] = [KeyWallet.random(), PrivateKey.fromRandom()]
const bob = new KeyWallet(bobsKey.toHex())
const [sealer, opener] = [new Envelopes(new Identity(alice)), new Envelopes(new Identity(bob))]
const text = fc.oneof(fc.string({ unit: 'binary', minLength: 1 }), fc.json())
const place = { host: 'https://host.dev', messageBox: 'inbox' }

it('opens any text as it was sealed, on our wallet and on the SDK’s', async () => {
  const onSdk = new Envelopes(new Identity(new ProtoWallet(bobsKey)))
  const property = fc.asyncProperty(text, async (body) => {
    const sealed = await sealer.seal(body, bob.identityKey)
    for (const envelopes of [opener, onSdk]) {
      expect(await envelopes.open(sealed, alice.identityKey)).toEqual({ text: body, encrypted: true })
    }
  })
  await fc.assert(property, fuzzing(60))
})

it('opens no envelope that was altered, or that names another sender', async () => {
  const stranger = KeyWallet.random().identityKey
  const property = fc.asyncProperty(text, fc.nat(), fc.integer({ min: 1, max: 255 }), async (body, at, mask) => {
    const sealed = await sealer.seal(body, bob.identityKey)
    const bytes = Buffer.from(JSON.parse(sealed).encryptedMessage, 'base64')
    bytes[at % bytes.length]! ^= mask
    expect(await opener.open({ encryptedMessage: bytes.toString('base64') }, alice.identityKey)).toBeUndefined()
    expect(await opener.open(sealed, stranger)).toBeUndefined()
  })
  await fc.assert(property, fuzzing())
})

it('takes no sender for a wallet’s own words, which would open the user’s other data', async () => {
  for (const sender of ['self', 'anyone']) {
    expect(await opener.open(await opener.seal('private', sender), sender)).toBeUndefined()
  }
})

it('reads any row without throwing, and never calls junk decrypted', async () => {
  const junk = fc.oneof(fc.jsonValue(), fc.record({ encryptedMessage: fc.oneof(fc.base64String(), fc.jsonValue()) }))
  const content = fc.oneof(
    junk,
    junk.map((value) => JSON.stringify(value)),
  )
  const wrapped = fc.record({ message: content, payment: fc.jsonValue() }).map((value) => JSON.stringify(value))
  const row = fc.record({
    messageId: fc.oneof(fc.string(), fc.jsonValue()),
    sender: fc.oneof(fc.constant(alice.identityKey), fc.jsonValue()),
    body: fc.oneof(content, wrapped),
    created_at: fc.jsonValue(),
  })
  const property = fc.asyncProperty(fc.oneof(row, fc.jsonValue()), async (value) => {
    for (const stored of [fromListed(value, place), fromPushed(value, place)].filter((found) => found !== undefined)) {
      expect([stored.messageId, stored.sender, stored.createdAt].map((field) => typeof field)).toEqual(
        Array(3).fill('string'),
      )
      expect((await opener.open(stored.content, stored.sender))?.encrypted).not.toBe(true)
    }
  })
  await fc.assert(property, fuzzing(500))
})
