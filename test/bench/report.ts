/** One line of the table. `rounds` holds the figure of each round, and `latencies` every call's time in ms. */
export interface Row {
  measure: string
  unit: string
  rounds: number[]
  latencies?: number[]
  note?: string
}

export function percentile(values: number[], fraction: number) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))]!
}

export const median = (values: number[]) => percentile(values, 0.5)

export const figure = (value: number) =>
  value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 })

export const times = (row: Row, other: Row) => `${figure(median(row.rounds) / median(other.rounds))}×`

export const HEADER = '| Measure | Median | Spread | p99 latency | |\n|---|---|---|---|---|'

export function format({ measure, unit, rounds, latencies, note = '' }: Row) {
  const spread = rounds.length > 1 ? `${figure(Math.min(...rounds))}–${figure(Math.max(...rounds))}` : ''
  const p99 = latencies ? `${figure(percentile(latencies, 0.99))} ms` : ''
  return `| ${measure} | ${figure(median(rounds))} ${unit} | ${spread} | ${p99} | ${note} |`
}

export const ROUNDS = 5

export async function timed(work: () => Promise<unknown>) {
  const started = performance.now()
  await work()
  return performance.now() - started
}

/**
 * The time of `calls` calls a round, one after another. The subjects take turns, so that a change in the machine's
 * mood hits them alike, and a first round warms them up.
 */
export async function compareLatency(calls: number, subjects: Record<string, () => Promise<number>>) {
  const rows = Object.keys(subjects).map((measure) => ({ measure, unit: 'ms', rounds: [], latencies: [] }) as Row)
  for (let round = 0; round <= ROUNDS; round++) {
    for (const row of rows) {
      const latencies: number[] = []
      for (let call = 0; call < calls; call++) latencies.push(await subjects[row.measure]!())
      if (round === 0) continue
      row.rounds.push(median(latencies))
      row.latencies!.push(...latencies)
    }
  }
  return rows
}
