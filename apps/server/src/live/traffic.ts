import type { EventEmitter } from 'node:events'
import type { ServerResponse } from 'node:http'
import type { Socket } from 'socket.io'
import { ApiError } from '../common/errors'
import { checkShape } from '../common/json'
import { PIECE_BYTES, SMALL_BYTES, TRIFLE_BYTES, type Holding, type MemoryBudget } from '../common/memory-budget'

export type Engine = Socket['conn']

interface Packet {
  type: string
  data?: string | Buffer
}

/** What carries a transport's next write: a WebSocket, or the answer to a poll. */
interface Transport extends EventEmitter {
  socket?: EventEmitter & { bufferedAmount: number; terminate(): void }
  res?: ServerResponse
}

/** A large frame is one long array of numbers. Anything else would cost many times its size to parse. */
const FRAME_SHAPE = { depth: 16, containers: 1000, strings: 1000 }
/** A client asks once for each namespace. Every request is answered, and each that is granted costs a socket. */
const MAX_NAMESPACE_REQUESTS = 8
const NAMESPACE_REQUEST = '0'

/** Bounds what one Engine.IO connection holds in memory, by itself and together with all other transfers. */
export class Traffic {
  /** Told of a frame that was thrown away unparsed. */
  onRefused?: (error: unknown) => void
  /** Socket.IO's sockets on this connection, one for each namespace. */
  sockets = 0
  private namespaceRequests = 0
  private received = 0
  private unhandled = 0
  private unencoded = 0
  private unsent = 0
  private readonly holding: Holding = { bytes: 0, evict: () => this.drop() }

  constructor(
    private readonly engine: Engine,
    private readonly budget: MemoryBudget,
    private readonly maxUnsentBytes: number,
    private readonly maxFrameValues: number,
  ) {
    engine.on('packet', (packet: Packet) => this.inspect(packet))
    engine.on('packetCreate', ({ data = '' }: Packet) => {
      this.unsent += data.length + PIECE_BYTES
      this.account()
    })
    // The answer to a poll is gone from its transport by the time that it has been written to.
    let poll: ServerResponse | undefined
    engine.on('flush', () => (poll = this.transport.res))
    engine.on('drain', () => {
      this.handOver(poll)
      poll = undefined
    })
    engine.once('close', () => budget.release(this.holding))
  }

  /** Counts the frame that has just come in. The result goes to `handled`. */
  hold(): number {
    const bytes = this.received
    this.received = 0
    this.unhandled += bytes
    this.account()
    return bytes
  }

  handled(bytes: number): void {
    this.unhandled -= bytes
    this.account()
  }

  /** Counts an event that waits to be made a frame, or with a negative number, one that no longer does. */
  awaitEncoding(bytes: number): void {
    this.unencoded += bytes
    this.account()
  }

  private get transport(): Transport {
    return this.engine.transport
  }

  private account(): void {
    if (this.engine.readyState === 'closed') return
    const outgoing = this.unencoded + this.unsent
    if (outgoing > this.maxUnsentBytes) this.drop()
    else this.budget.resize(this.holding, this.unhandled + outgoing)
  }

  /** A peer that has fallen this far behind loses nothing by going: its messages are stored. */
  private drop(): void {
    const { socket } = this.transport
    this.engine.close(true)
    // A polite close would keep what is unsent for another half minute.
    socket?.terminate()
  }

  private inspect(packet: Packet): void {
    const { type, data = '' } = packet
    if (type !== 'message') return
    if (data[0] === NAMESPACE_REQUEST) {
      // What such a request carries is kept for as long as its socket.
      if (++this.namespaceRequests > MAX_NAMESPACE_REQUESTS || data.length > TRIFLE_BYTES) this.drop()
      return
    }
    try {
      if (typeof data !== 'string' && data.length > TRIFLE_BYTES) {
        throw new ApiError('ERR_AUTH_MALFORMED', 'A frame carries bytes as arrays of numbers.')
      }
      if (data.length > SMALL_BYTES) checkShape(data as string, { ...FRAME_SHAPE, commas: this.maxFrameValues })
      this.received += data.length
    } catch (error) {
      packet.type = 'noop'
      this.onRefused?.(error)
    }
  }

  /** What the network did not take at once stays counted until it has left, even if the connection closes first. */
  private handOver(poll: ServerResponse | undefined): void {
    const bytes = this.unsent
    this.unsent = 0
    if (bytes <= TRIFLE_BYTES) return
    this.account()
    const { transport } = this
    const { socket } = transport
    const carrier = socket ?? poll
    if (!carrier || !(socket?.bufferedAmount ?? poll?.writableLength)) return

    const holding: Holding = { bytes: 0, evict: () => (socket ? socket.terminate() : poll?.req.socket.destroy()) }
    const release = (): void => {
      transport.off('drain', release)
      carrier.off('close', release)
      this.budget.release(holding)
    }
    carrier.on('close', release)
    if (socket) transport.on('drain', release)
    // Node keeps both the text and its bytes.
    this.budget.resize(holding, 2 * bytes)
  }
}
