// `npm run bench [part…]` prints a Markdown table. All traffic stays on loopback.
import { availableParallelism, cpus } from 'node:os'
import { clients } from './clients'
import { memory } from './memory'
import { neighbours } from './neighbours'
import { format, HEADER } from './report'
import { playRole } from './roles'
import { scale } from './scale'
import { sockets } from './sockets'
import { start } from './start'
import { throughput } from './throughput'

const PARTS = { throughput, clients, sockets, scale, neighbours, start, memory }

async function measure(names: string[]) {
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name))
  if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${Object.keys(PARTS).join(', ')}.`)

  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}\n\n${HEADER}`)
  for (const name of names) for (const row of await PARTS[name as keyof typeof PARTS]()) console.log(format(row))
  process.exit(0)
}

const args = process.argv.slice(2)
const running =
  args[0] === '--role' ? playRole(args[1]!, args[2]!) : measure(args.length > 0 ? args : Object.keys(PARTS))
running.catch((error) => {
  console.error(error)
  process.exit(1)
})
