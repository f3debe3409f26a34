import { runInNewContext } from 'node:vm'
import { Flaw, read, verify } from './beef'
import type { Findings, Question, Reply } from './questions'

// The examining process. It answers one question at a time, and ends when the server hangs up.

async function answer({ step, beef, outputIndexes, timeoutMs }: Question): Promise<Reply> {
  const before = process.cpuUsage()
  const work = (): unknown => (step === 'read' ? read(beef, outputIndexes) : verify(beef))
  try {
    // Only `vm` can interrupt code that never yields.
    return { finding: (await runInNewContext('work()', { work }, { timeout: timeoutMs })) as Findings[typeof step] }
  } catch (error) {
    if (error instanceof Flaw) return { flaw: error.message }
    const timedOut = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
    if (!timedOut) return { flaw: 'payment.tx is not well-formed Atomic BEEF.' }
    const { user, system } = process.cpuUsage(before)
    const starved = (user + system) / 1000 < timeoutMs / 2
    return starved ? { starved } : { flaw: `The transaction takes more than ${timeoutMs} ms to check.` }
  }
}

process.on('message', (question: Question) => void answer(question).then((reply) => process.send?.(reply)))
// A terminal or systemd signals the whole group, while the server still has payments to finish.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined)
