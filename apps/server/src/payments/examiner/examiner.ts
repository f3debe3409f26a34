import { fork, type ChildProcess } from 'node:child_process'
import { extname, join } from 'node:path'
import { Injectable, type OnApplicationShutdown } from '@nestjs/common'
import { ApiError } from '../../common/errors'
import { Gate } from '../../common/gate'
import { Settings } from '../../config/settings'
import { unavailable } from '../network/outside'
import type { Payment } from '../payment'
import type { Findings, Question, Reply } from './questions'

const MAIN = join(__dirname, `main${extname(__filename)}`)
const HEAP_MIB = 512
const MAX_WAITING = 500
const IDLE_MS = 60_000
/** The process keeps to its time limit by itself. This much later it is taken to be stuck. */
const STUCK_MS = 20_000

/**
 * Parses strangers' transactions and runs their scripts in a process of its own, started by the first payment.
 * A few bytes can ask for hours of work or for all memory, and running out of memory can end a thread's whole process.
 */
@Injectable()
export class Examiner implements OnApplicationShutdown {
  private readonly turn = new Gate(1)
  /** Each sender has one place in the queue for `turn`, so that its costly payments hold up mostly its own. */
  private readonly lastOfSender = new Map<string, Promise<unknown>>()
  private waiting = 0
  private child?: ChildProcess
  private idle?: NodeJS.Timeout

  constructor(private readonly settings: Settings) {}

  read(sender: string, payment: Payment): Promise<Findings['read']> {
    return this.examine('read', sender, payment)
  }

  verify(sender: string, payment: Payment): Promise<Findings['verify']> {
    return this.examine('verify', sender, payment)
  }

  onApplicationShutdown(): void {
    this.dismiss()
  }

  private async examine<Step extends keyof Findings>(
    step: Step,
    sender: string,
    { beef, outputs }: Payment,
  ): Promise<Findings[Step]> {
    const outputIndexes = outputs.map(({ outputIndex }) => outputIndex)
    const question = { step, beef, outputIndexes, timeoutMs: this.settings.PAYMENT_CHECK_SECONDS * 1000 }
    const reply = await this.inTurn(sender, () => this.ask(question))
    if ('flaw' in reply) throw new ApiError('ERR_INVALID_PAYMENT', reply.flaw)
    if ('starved' in reply) throw unavailable('The server is too busy to check the transaction')
    return reply.finding as Findings[Step]
  }

  private async inTurn(sender: string, work: () => Promise<Reply>): Promise<Reply> {
    if (this.waiting >= MAX_WAITING) {
      throw new ApiError('ERR_SERVER_BUSY', 'Too many payments are waiting to be checked.', { retryAfter: 1 })
    }
    const run = (): Promise<Reply> => this.turn.run(work)
    const reply = (this.lastOfSender.get(sender) ?? Promise.resolve()).then(run, run)
    this.lastOfSender.set(sender, reply)
    this.waiting++
    try {
      return await reply
    } finally {
      this.waiting--
      if (this.lastOfSender.get(sender) === reply) this.lastOfSender.delete(sender)
    }
  }

  private ask(question: Question): Promise<Reply> {
    clearTimeout(this.idle)
    const child = (this.child ??= this.launch())
    return new Promise((resolve, reject) => {
      const stuck = setTimeout(() => child.kill('SIGKILL'), question.timeoutMs + STUCK_MS)
      const onReply = (reply: Reply): void => {
        finish()
        resolve(reply)
      }
      const onEnd = (cause: unknown, signal?: string): void => {
        finish()
        this.dismiss()
        // This is how V8 ends when its heap is full.
        if (signal === 'SIGABRT' || signal === 'SIGTRAP') resolve({ flaw: 'The transaction takes too much memory.' })
        else reject(unavailable('The process that checks transactions ended', signal ?? cause))
      }
      const finish = (): void => {
        clearTimeout(stuck)
        child.off('message', onReply).off('exit', onEnd).off('error', onEnd)
        this.idle = setTimeout(() => this.dismiss(), IDLE_MS).unref()
      }
      child.on('message', onReply).on('exit', onEnd).on('error', onEnd).send(question)
    })
  }

  private launch(): ChildProcess {
    const child = fork(MAIN, {
      // It needs no setting, so it is given no secret.
      env: {},
      execArgv: [...preloads(), `--max-old-space-size=${HEAP_MIB}`],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    })
    const forget = (): void => {
      if (this.child === child) this.child = undefined
    }
    return child.on('exit', forget).on('error', forget)
  }

  private dismiss(): void {
    clearTimeout(this.idle)
    this.child?.kill('SIGKILL')
    this.child = undefined
  }
}

/** Modules that this process was told to load first. Its other options, such as a debugger's port, are its alone. */
function preloads(): string[] {
  return process.execArgv.flatMap((option, index, all) => (all[index - 1] === '--require' ? ['--require', option] : []))
}
