export interface Finding {
  name: string
  /** With a warning the server starts and runs. */
  status: 'ok' | 'warning' | 'failed'
  detail: string
  /** What to do about it. */
  advice?: string
}

export type Verdict = Omit<Finding, 'name'>

export const ok = (detail: string): Verdict => ({ status: 'ok', detail })
export const warning = (detail: string, advice: string): Verdict => ({ status: 'warning', detail, advice })

/** Runs one check. If it throws, its message is the finding and `advice` the way out. */
export async function examine(name: string, advice: string, check: () => Verdict | Promise<Verdict>): Promise<Finding> {
  try {
    return { name, ...(await check()) }
  } catch (error) {
    return { name, status: 'failed', detail: (error as Error).message.replaceAll('\n', ' '), advice }
  }
}
