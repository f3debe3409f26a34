import { HANDSHAKE_PATH } from 'bsv-messagebox/auth'
import { z } from 'zod'
import type { Settings } from '../../config/settings'
import { MessageRequests } from '../../messages/message.requests'
import { PermissionRequests } from '../../permissions/permission.requests'
import { DEVICE_REQUESTS } from '../../push/device.requests'
import { ANSWERS } from './answers'
import { toJsonSchema } from './json-schema'

export interface Route {
  summary: string
  /** The body of a POST, or the query of a GET. */
  request?: z.ZodType
  /** A schema for JSON, or else the media type. */
  answer: z.ZodType | string
  public?: true
}

/** Keyed by method and path. */
type Routes = Record<string, Route>

/** Every route, by topic, with the very schema that validates its requests. */
export function routesOf(settings: Settings): Record<string, Routes> {
  return {
    Messages: messageRoutes(new MessageRequests(settings)),
    Permissions: permissionRoutes(new PermissionRequests(settings)),
    Devices: DEVICE_ROUTES,
    Authentication: HANDSHAKE_ROUTES,
    Server: { ...SERVER_ROUTES, ...(settings.ENABLE_PAGE && PAGE_ROUTES) },
  }
}

function messageRoutes({ send, sendBatch, message, list, acknowledge }: MessageRequests): Routes {
  // The batch's own schema leaves each message to be checked alone, by `message`.
  const messages = sendBatch.shape.messages.meta({ items: toJsonSchema(message) })
  return {
    'POST /sendMessage': {
      summary: 'Store a message for all of its recipients, or for none',
      request: send,
      answer: ANSWERS.send,
    },
    'POST /sendMessages': {
      summary: 'Store several free messages in order, each with its own result',
      request: sendBatch.extend({ messages }),
      answer: ANSWERS.sendBatch,
    },
    'POST /listMessages': {
      summary: 'Read a page of one of your boxes, oldest first',
      request: list,
      answer: ANSWERS.list,
    },
    'POST /acknowledgeMessage': {
      summary: 'Delete messages that you have handled',
      request: acknowledge,
      answer: ANSWERS.acknowledge,
    },
  }
}

function permissionRoutes({ setRule, getRule, list, quote }: PermissionRequests): Routes {
  return {
    'POST /permissions/set': {
      summary: 'Block, allow or price one of your boxes, for one sender or all',
      request: setRule,
      answer: ANSWERS.setRule,
    },
    'GET /permissions/get': { summary: 'Read one of your permissions', request: getRule, answer: ANSWERS.getRule },
    'GET /permissions/list': { summary: 'List your permissions', request: list, answer: ANSWERS.listRules },
    'GET /permissions/quote': { summary: 'Ask what a message would cost', request: quote, answer: ANSWERS.quote },
  }
}

const DEVICE_ROUTES: Routes = {
  'POST /registerDevice': {
    summary: 'Have your notifications pushed to a device',
    request: DEVICE_REQUESTS.register,
    answer: ANSWERS.registerDevice,
  },
  'POST /unregisterDevice': {
    summary: 'Stop pushes to a device',
    request: DEVICE_REQUESTS.unregister,
    answer: ANSWERS.unregisterDevice,
  },
  'GET /devices': { summary: 'List your devices', answer: ANSWERS.devices },
}

const HANDSHAKE_ROUTES: Routes = {
  [`POST ${HANDSHAKE_PATH}`]: {
    summary: 'Open a session with a BRC-103 handshake',
    // libs/auth parses this one by itself, as it must also run in browsers.
    request: z.object({
      version: z.literal('0.1'),
      messageType: z.literal('initialRequest'),
      identityKey: z.string().describe('A compressed public key, as lower-case hex.'),
      initialNonce: z.string().describe('48 or 32 random bytes, as base64.'),
    }),
    answer: ANSWERS.handshake,
    public: true,
  },
}

const SERVER_ROUTES: Routes = {
  'GET /info': { summary: "The server's identity key, limits and fees", answer: ANSWERS.info, public: true },
  'GET /health': { summary: 'Whether the process is alive', answer: ANSWERS.health, public: true },
  'GET /healthz': { summary: 'The same as /health', answer: ANSWERS.health, public: true },
  'GET /ready': { summary: 'Whether the server should be sent work', answer: ANSWERS.ready, public: true },
  'GET /openapi.json': { summary: 'This document', answer: ANSWERS.document, public: true },
}

const PAGE_ROUTES: Routes = {
  'GET /': { summary: 'The page, with an inbox to try', answer: 'text/html', public: true },
  'GET /docs': { summary: 'The viewer for this document', answer: 'text/html', public: true },
  'GET /assets/{name}': {
    summary: 'A file of the page. client.mjs is the browser client',
    answer: '*/*',
    public: true,
  },
}
