// The two tables of docs/cluster.md: what was measured, and what follows from it by multiplication alone.

/** For one message. Times are processor time in microseconds. */
export interface MessageCost {
  nodes: number
  redis: number
  postgres: number
  walBytes: number
}

/** For one idle socket. */
export interface SocketCost {
  nodeBytes: number
  redisBytes: number
  sweepMicroseconds: number
}

export interface Measured {
  /** Messages in a request. */
  batch: number
  send: MessageCost
  acknowledge: MessageCost
}

const MESSAGES_A_SECOND = 100_000
const SOCKETS = 1_000_000
/** The default of CLUSTER_SWEEP_SECONDS. */
const SWEEP_SECONDS = 5
/** Assumed: a large primary that gains from every core. */
const POSTGRES_CORES = 32

const figure = (value: number) => Number(value.toPrecision(value < 100 ? 2 : 3)).toLocaleString('en-US')
const markdown = ([head, ...rows]: string[][]) =>
  [head!, head!.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

export function measurements(runs: Measured[], socket: SocketCost) {
  const row = (label: string, { nodes, redis, postgres, walBytes }: MessageCost) => [
    label,
    ...[nodes, redis, postgres].map((time) => `${figure(time)} µs`),
    `${figure(walBytes)} B`,
  ]
  return markdown([
    ['Measured', 'Nodes', 'Redis', 'PostgreSQL', 'WAL'],
    ...runs.flatMap(({ batch, send, acknowledge }) => [
      row(`Send and push a message, ${batch} a request`, send),
      row(`Acknowledge it, ${batch} a request`, acknowledge),
    ]),
    [
      'An idle socket',
      `${figure(socket.nodeBytes / 1000)} kB`,
      `${figure(socket.redisBytes)} B`,
      `${figure(socket.sweepMicroseconds)} µs a sweep`,
      '',
    ],
  ])
}

export function estimate(runs: Measured[], { nodeBytes, redisBytes, sweepMicroseconds }: SocketCost) {
  const perRun = (label: string, cell: (whole: (part: keyof MessageCost) => number) => string) => [
    label,
    ...runs.map(({ send, acknowledge }) => cell((part) => send[part] + acknowledge[part])),
  ]
  const forAll = (label: string, cell: string) => [label, ...runs.map((_, index) => (index ? 'the same' : cell))]
  const [rate, sockets] = [figure(MESSAGES_A_SECOND), figure(SOCKETS)]
  const cores = (time: number) => `${figure(time)} µs × ${rate}/s = ${figure((time * MESSAGES_A_SECOND) / 1e6)} cores`
  const ceiling = (count: number, time: number) => `${count} ÷ ${figure(time)} µs = ${figure((count * 1e6) / time)}/s`
  const logged = (bytes: number) => `${figure(bytes)} B × ${rate}/s = ${figure((bytes * MESSAGES_A_SECOND) / 1e6)} MB/s`
  const memory = (bytes: number) => `${figure(bytes)} B × ${sockets} = ${figure((bytes * SOCKETS) / 1e9)} GB`
  const sweeping = figure((sweepMicroseconds * SOCKETS) / SWEEP_SECONDS / 1e6)

  return markdown([
    ['Estimate', ...runs.map(({ batch }) => `${batch} a request`)],
    perRun('Messages: nodes', (whole) => cores(whole('nodes'))),
    perRun('Messages: Redis', (whole) => cores(whole('redis'))),
    perRun('Messages: PostgreSQL', (whole) => cores(whole('postgres'))),
    perRun('Messages: WAL', (whole) => logged(whole('walBytes'))),
    forAll('Sockets: nodes', memory(nodeBytes)),
    forAll('Sockets: Redis', memory(redisBytes)),
    forAll(
      'Sockets: PostgreSQL',
      `${figure(sweepMicroseconds)} µs × ${sockets} ÷ ${SWEEP_SECONDS} s = ${sweeping} cores`,
    ),
    perRun('Ceiling of Redis, on its one core', (whole) => ceiling(1, whole('redis'))),
    perRun(`Ceiling of PostgreSQL, on ${POSTGRES_CORES} cores`, (whole) => ceiling(POSTGRES_CORES, whole('postgres'))),
    perRun('The lower ceiling', (whole) =>
      whole('redis') > whole('postgres') / POSTGRES_CORES ? 'Redis' : 'PostgreSQL',
    ),
  ])
}
