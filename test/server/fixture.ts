import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { startServer, type Env, type TestServer } from '../support/server'
import { HttpPeer, SocketPeer, type Answer } from '../support/wire'

/** One server for a whole file or `describe`. */
export function useServer(env: Env = {}) {
  let server: TestServer
  beforeAll(async () => void (server = await startServer(env)))
  afterAll(() => server.close())
  return handleOn(() => server)
}

/** A server for one test. */
export async function ownServer(env: Env = {}) {
  const server = await startServer(env)
  onTestFinished(() => server.close())
  return handleOn(() => server)
}

function handleOn(current: () => TestServer) {
  return {
    get server() {
      return current()
    },
    get url() {
      return current().url
    },
    peers: () =>
      Promise.all([HttpPeer.open(current().url), HttpPeer.open(current().url), HttpPeer.open(current().url)]),
    async socket(owner?: HttpPeer, transport?: string) {
      const socket = await SocketPeer.open(current().url, owner?.wallet, transport)
      onTestFinished(() => socket.close())
      return socket
    },
  }
}

export const verdict = ({ status, json }: Pick<Answer, 'status' | 'json'>) => `${status} ${json.code ?? json.status}`
