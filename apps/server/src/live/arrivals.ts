import type { EventEmitter } from 'node:events'
import type { IncomingMessage } from 'node:http'
import { PIECE_BYTES, type Holding, type MemoryBudget } from '../common/memory-budget'

/** Between the packets of a polling request. Engine.IO makes an object of each before we see the first. */
const SEPARATOR = 0x1e
const MAX_PACKETS = 20_000

/** Engine.IO adds `websocket` once it has accepted an upgrade. */
type EngineRequest = IncomingMessage & { websocket?: EventEmitter }

/**
 * Counts the frames that Engine.IO is still collecting, which it bounds only one by one.
 * The listeners are prepended because `on('data')` would start the flow before Engine.IO listens.
 */
export function meterArrivals(request: EngineRequest, budget: MemoryBudget): void {
  if (request.method === 'POST') meterPolling(request, budget)
  else if (request.headers.upgrade !== undefined) meterWebSocket(request, budget)
}

function meterPolling(request: IncomingMessage, budget: MemoryBudget): void {
  const holding: Holding = { bytes: 0, evict: () => request.destroy() }
  let [collected, packets] = [0, 0]
  request.on('close', () => budget.release(holding))
  request.prependListener('data', (chunk: Buffer) => {
    for (let at = chunk.indexOf(SEPARATOR); at !== -1; at = chunk.indexOf(SEPARATOR, at + 1)) packets++
    // Without its listener for the end, Engine.IO never decodes what it has.
    if (packets > MAX_PACKETS) request.removeAllListeners('end').destroy()
    else if (!request.destroyed) budget.resize(holding, (collected += chunk.length + PIECE_BYTES))
  })
}

function meterWebSocket(request: EngineRequest, budget: MemoryBudget): void {
  const { socket } = request
  const holding: Holding = { bytes: 0, evict: () => socket.destroy() }
  let collected = 0

  const followMessages = (): void => {
    request.websocket?.on('message', () => budget.resize(holding, (collected = 0)))
    // Each ping is answered, whether or not the answers are read.
    request.websocket?.on('ping', () => socket.writableNeedDrain && socket.destroy())
  }
  socket.on('close', () => budget.release(holding)).prependOnceListener('data', followMessages)
  socket.prependListener('data', (chunk: Buffer) => {
    if (!socket.destroyed) budget.resize(holding, (collected += chunk.length + PIECE_BYTES))
  })
}
