import { expect, it } from 'vitest'
import { readPages } from './pages'

/** Counts the requests that it takes to give up on a server whose pages never end. */
async function requestsToGiveUp({ additions = ['cursor'], perPage = 1, length = 100, held = false }) {
  let requests = 0
  const post = async () => {
    const page = requests++
    const messages = Array.from({ length: perPage }, (_, index) => ({
      messageId: `${page} ${index}`,
      sender: '',
      body: '',
    }))
    return { length, body: { messages, cursor: `${page}`, hasMore: true } }
  }
  const server: any = { host: 'https://endless.dev', requestMs: 60_000, info: async () => ({ additions }), post }
  const read = async () => {
    for await (const { messages } of readPages(server, { messageBox: 'inbox', held }))
      expect(messages).toHaveLength(perPage)
  }
  await expect(read()).rejects.toMatchObject({ code: 'ERR_LIST_TOO_LARGE' })
  return requests
}

it.each([
  ['pages, in a stream', {}, 1000],
  ['messages, in a list', { held: true, perPage: 1000 }, 101],
  ['bytes, in a list', { held: true, length: 8 * 2 ** 20 }, 33],
  ['bytes, in a stream without cursors', { additions: [], length: 8 * 2 ** 20 }, 33],
])('gives up on endless %s', async (_name, shape, requests) => {
  expect(await requestsToGiveUp(shape)).toBe(requests)
})
