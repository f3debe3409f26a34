import { fork } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { ServerProcess } from '../support/server-process'
import type { Env } from '../support/throwaway'
import { HttpPeer, type Answer } from '../support/wire'
import type { ROLES } from './roles'

/** 256 characters, about an encrypted line of chat. */
export const BODY = randomBytes(192).toString('base64')

export const messageTo = (recipient: string, messageId = randomBytes(32).toString('hex')) => ({
  recipient,
  messageBox: 'bench',
  messageId,
  body: BODY,
})

export const openPeers = (url: string, count: number) =>
  Promise.all(Array.from({ length: count }, () => HttpPeer.open(url)))

export function succeeded(answer: Answer) {
  if (answer.status !== 200) throw new Error(`A request was answered ${answer.status}: ${answer.bytes}`)
  return answer
}

export async function withServer<T>(work: (server: ServerProcess) => Promise<T>, env: Env = {}) {
  const server = await ServerProcess.start({ RATE_LIMIT_PER_SECOND: '0', ...env })
  return work(server).finally(() => server.close())
}

/** Plays a role in a process of its own while `work` runs. `work` gets what the role resolved with. */
export async function withRole<T>(role: keyof typeof ROLES, url: string, work: (result: string) => Promise<T>) {
  const child = fork(process.argv[1]!, ['--role', role, url])
  const died = once(child, 'exit').then(() => Promise.reject(new Error(`The ${role} process ended early.`)))
  died.catch(() => {})
  try {
    const [result] = await Promise.race([once(child, 'message'), died])
    return await Promise.race([work(result), died])
  } finally {
    child.kill('SIGKILL')
  }
}

// These two read Linux's /proc.

export function memoryMiB({ child }: ServerProcess, field: 'VmRSS' | 'VmHWM' = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))![1]) / 1024
}

export function cpuMicroseconds({ child }: ServerProcess) {
  const [user, system] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1]!.split(' ').slice(11, 13)
  return (Number(user) + Number(system)) * 10_000
}
