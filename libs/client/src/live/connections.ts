import type { Context } from '../context'
import { obtain } from '../flow/collections'
import type { Directory } from '../hosts/directory'
import type { LiveSender, SocketSource } from '../messages/send-queue'
import type { Servers } from '../server/server'
import { Connection } from './connection'

/** The connections to the user's own hosts. Any other host could relay the handshake and then hear our pushes. */
export class Connections implements SocketSource {
  readonly #byHost = new Map<string, Connection>()

  constructor(
    private readonly context: Context,
    private readonly servers: Servers,
    private readonly directory: Directory,
  ) {}

  get all(): Connection[] {
    return [...this.#byHost.values()]
  }

  find(host: string): Connection | undefined {
    return this.#byHost.get(host)
  }

  /** For a host that the user has named as their own. */
  async to(host: string): Promise<Connection> {
    const { servers, context } = this
    const identityKey = await context.identity.key()
    const connect = (): Connection =>
      new Connection(servers.at(host), identityKey, servers.authFetch.serverKeys, context)
    return obtain(this.#byHost, host, connect)
  }

  async socketTo(host: string): Promise<LiveSender | undefined> {
    try {
      const isOwn = this.#byHost.has(host) || host === this.directory.home
      if (!isOwn && !(await this.directory.ownHosts()).includes(host)) return undefined
      // Waiting for a socket that will not come would only keep the process alive.
      if (!(await this.servers.at(host).info()).websockets) return undefined
      const connection = await this.to(host)
      await connection.hold()
      return connection.link
    } catch {
      // HTTP will deliver the message, or say what is wrong.
      return undefined
    }
  }
}
