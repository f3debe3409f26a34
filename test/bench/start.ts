import { submit } from '../support/wire'
import { memoryMiB, succeeded, withServer } from './harness'
import { figure, ROUNDS, timed, type Row } from './report'

export function start(): Promise<Row[]> {
  return withServer(async (server) => {
    const rounds: number[] = []
    for (let round = 0; round < ROUNDS; round++) {
      await server.kill('SIGTERM')
      rounds.push(
        await timed(async () => {
          await server.launch()
          succeeded(await submit(server.url, { method: 'GET', path: '/ready', headers: {} }))
        }),
      )
    }
    return [{ measure: 'Start to first answer', unit: 'ms', rounds, note: `${figure(memoryMiB(server))} MiB resident` }]
  })
}
