import { AUTH_HEADERS } from 'bsv-messagebox/auth'
import { ERRORS } from '../../common/errors'
import { VERSION } from '../../common/package'
import type { Settings } from '../../config/settings'
import { REFUSAL } from './answers'
import { toJsonSchema } from './json-schema'
import { routesOf, type Route } from './routes'

const DESCRIPTION =
  "Stores messages between BSV identity keys until their recipients acknowledge them. The limits shown are this server's own. " +
  'Live delivery uses Socket.IO, which OpenAPI cannot describe.'

const SIGNED = {
  type: 'apiKey',
  in: 'header',
  name: AUTH_HEADERS.signature,
  description:
    'Mutual authentication (BRC-103 and BRC-104). After a handshake, each request and each answer is signed, and carries ' +
    `${Object.values(AUTH_HEADERS).join(', ')}.`,
}

export function openApiDocument(settings: Settings): object {
  const paths: Record<string, object> = {}
  for (const [topic, routes] of Object.entries(routesOf(settings))) {
    for (const [name, route] of Object.entries(routes)) {
      const [method, path] = name.split(' ') as [string, string]
      paths[path] = { ...paths[path], [method.toLowerCase()]: { tags: [topic], ...operation(method, path, route) } }
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'MessageBox', version: VERSION, description: DESCRIPTION },
    servers: [{ url: settings.ROUTING_PREFIX || '/' }],
    paths,
    components: {
      securitySchemes: { signed: SIGNED },
      schemas: { Refusal: { ...toJsonSchema(REFUSAL), description: errorTable() } },
    },
  }
}

function operation(method: string, path: string, route: Route): object {
  const { summary, request, answer } = route
  const content = typeof answer === 'string' ? { [answer]: {} } : json(toJsonSchema(answer))
  return {
    operationId: `${method.toLowerCase()}${path}`.replace(/\W+(\w?)/g, (_gap, letter: string) => letter.toUpperCase()),
    summary,
    security: route.public ? [] : [{ signed: [] }],
    parameters: [...pathParameters(path), ...(method === 'GET' ? queryParameters(route) : [])],
    ...(method !== 'GET' && request && { requestBody: { required: true, content: json(toJsonSchema(request)) } }),
    responses: {
      200: { description: 'Success.', content },
      default: { description: 'A refusal.', content: json({ $ref: '#/components/schemas/Refusal' }) },
    },
  }
}

function pathParameters(path: string): object[] {
  const names = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => name)
  return names.map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }))
}

function queryParameters({ request }: Route): object[] {
  const { properties = {}, required = [] } = request ? toJsonSchema(request) : {}
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }))
}

function json(schema: object): object {
  return { 'application/json': { schema } }
}

function errorTable(): string {
  const rows = Object.entries(ERRORS).map(([code, [status, meaning]]) => `| ${status} | \`${code}\` | ${meaning} |`)
  return ['| Status | Code | Meaning |', '|---|---|---|', ...rows].join('\n')
}
