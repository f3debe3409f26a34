import type { Events } from './events'
import type { Lifetime } from './flow/lifetime'
import type { Identity } from './identity'
import type { Settings } from './options'

/** What the parts of one client have in common. */
export interface Context {
  identity: Identity
  settings: Settings
  events: Events
  lifetime: Lifetime
}
