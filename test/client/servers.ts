import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { startServer, type Env, type TestServer } from '../support/server'

/** One server for all the tests of a file. Each test has keys of its own, so they do not meet. */
export function serverPerFile(env?: Env) {
  const handle = {} as TestServer
  beforeAll(async () => void Object.assign(handle, await startServer(env)))
  afterAll(() => handle.close())
  return handle
}

export async function serverPerTest(env?: Env) {
  const server = await startServer(env)
  onTestFinished(() => server.close())
  return server
}
