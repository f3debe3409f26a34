import type { Settings } from '../../config/settings'
import { routesOf } from '../openapi/routes'

/** Names a URL by its documented route, or as `other`, so that no client can add a label. */
export function routeLabeller(settings: Settings): (url: string) => string {
  const names = Object.values(routesOf(settings)).flatMap((routes) => Object.keys(routes))
  const labels = new Map<string, string>()
  for (const path of [...names.map((name) => name.slice(name.indexOf('/'))), '/socket.io/']) {
    labels.set(path, path).set(settings.ROUTING_PREFIX + path, path)
  }
  return (url) => labels.get(url) ?? labels.get(url.split('?', 1)[0] ?? '') ?? 'other'
}
