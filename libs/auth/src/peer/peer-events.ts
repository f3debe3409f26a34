import type { VerifiedCertificate } from '../certificates/certificate'
import type { RequestedCertificateSet } from '../protocol/messages'

interface Events {
  message: [senderPublicKey: string, payload: number[]]
  certificates: [senderPublicKey: string, certificates: VerifiedCertificate[]]
  certificateRequest: [senderPublicKey: string, requested: RequestedCertificateSet]
  error: [error: unknown]
}

type Listener<Name extends keyof Events> = (...args: Events[Name]) => unknown
export type Emit = <Name extends keyof Events>(name: Name, ...args: Events[Name]) => void

/** The listeners of a `Peer`. Each `listenFor…` returns the id that its `stopListeningFor…` takes. */
export class PeerEvents {
  readonly #listeners: { [Name in keyof Events]: Map<number, Listener<Name>> } = {
    message: new Map(),
    certificates: new Map(),
    certificateRequest: new Map(),
    error: new Map(),
  }
  #nextId = 0

  /** Messages are heard in the order in which they arrived. */
  listenForGeneralMessages(listener: Listener<'message'>): number {
    return this.#add('message', listener)
  }

  stopListeningForGeneralMessages(id: number): void {
    this.#listeners.message.delete(id)
  }

  listenForCertificatesReceived(listener: Listener<'certificates'>): number {
    return this.#add('certificates', listener)
  }

  stopListeningForCertificatesReceived(id: number): void {
    this.#listeners.certificates.delete(id)
  }

  /** While there is such a listener the wallet is not asked: the listener answers with `sendCertificateResponse`. */
  listenForCertificatesRequested(listener: Listener<'certificateRequest'>): number {
    return this.#add('certificateRequest', listener)
  }

  stopListeningForCertificatesRequested(id: number): void {
    this.#listeners.certificateRequest.delete(id)
  }

  /** Hears why an incoming message was refused, and what other listeners throw. */
  listenForErrors(listener: Listener<'error'>): number {
    return this.#add('error', listener)
  }

  stopListeningForErrors(id: number): void {
    this.#listeners.error.delete(id)
  }

  protected isHeard(name: keyof Events): boolean {
    return this.#listeners[name].size > 0
  }

  protected emit<Name extends keyof Events>(name: Name, ...args: Events[Name]): void {
    for (const listener of [...this.#listeners[name].values()]) {
      new Promise((resolve) => resolve(listener(...args))).catch((error) => {
        if (name !== 'error') this.emit('error', error)
      })
    }
  }

  #add<Name extends keyof Events>(name: Name, listener: Listener<Name>): number {
    this.#listeners[name].set(this.#nextId, listener)
    return this.#nextId++
  }
}
