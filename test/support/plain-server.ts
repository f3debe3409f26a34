import { createAuthMiddleware } from '@bsv/auth-express-middleware'
import { Peer } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import express from 'express'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Server } from 'socket.io'
import { onTestFinished } from 'vitest'

interface Row {
  recipient: string
  messageBox: string
  messageId: string
  sender: string
  body: string
  created_at: string
}

/**
 * A MessageBox server with none of our additions, on the published middleware and the SDK's `Peer`. It pushes only
 * what came over a socket. Handlers on `front` (unsigned) and `routes` (signed) take the place of its own.
 */
export async function startPlainServer({ sockets = true, pageSize = Infinity } = {}) {
  const wallet: any = KeyWallet.random()
  const [front, routes, own] = [express.Router(), express.Router(), express.Router()]
  const plain = {
    url: '',
    front,
    routes,
    rows: [] as Row[],
    requests: [] as { path: string; body: any }[],
    socketConnections: 0,
    /** Socket events that get no answer. */
    ignored: [] as string[],
  }
  const store = (sender: string, message: any, body: string) => {
    const { recipient, messageBox, messageId } = message
    if (plain.rows.some((row) => row.messageId === messageId)) return false
    return plain.rows.push({ recipient, messageBox, messageId, sender, body, created_at: new Date().toISOString() })
  }
  const refuse = (response: express.Response, code: string) =>
    response.status(400).json({ status: 'error', code, description: code })

  own.post('/sendMessage', ({ auth, body: { message } }: any, response) => {
    if (!store(auth.identityKey, message, JSON.stringify({ message: message.body }))) {
      return refuse(response, 'ERR_DUPLICATE_MESSAGE')
    }
    response.json({ status: 'success', messageId: message.messageId })
  })
  own.post('/listMessages', ({ auth, body: { messageBox, offset = 0 } }: any, response) => {
    const box = plain.rows.filter((row) => row.recipient === auth.identityKey && row.messageBox === messageBox)
    const paging = pageSize === Infinity ? {} : { hasMore: offset + pageSize < box.length }
    response.json({ status: 'success', messages: box.slice(offset, offset + pageSize), ...paging })
  })
  own.post('/acknowledgeMessage', ({ auth, body: { messageIds } }: any, response) => {
    const kept = plain.rows.filter((row) => row.recipient !== auth.identityKey || !messageIds.includes(row.messageId))
    if (kept.length === plain.rows.length) return refuse(response, 'ERR_INVALID_ACKNOWLEDGMENT')
    plain.rows = kept
    response.json({ status: 'success' })
  })
  routes.use(({ path, body }, _response, next) => void (plain.requests.push({ path, body }) && next()))

  const app = express().use(express.json({ limit: '10mb' }), front, createAuthMiddleware({ wallet }), routes, own)
  const http = createServer(app).listen(0, '127.0.0.1')
  const io = sockets ? new Server(http) : undefined
  const rooms = new Map<unknown, { joined: Set<string>; emit: (eventName: string, data: unknown) => void }>()

  io?.on('connection', (socket) => {
    plain.socketConnections++
    const peer = new Peer(wallet, {
      send: async (message) => void socket.emit('authMessage', message),
      onData: async (callback) => void socket.on('authMessage', (message) => callback(message).catch(() => undefined)),
    })
    const joined = new Set<string>()
    socket.on('disconnect', () => rooms.delete(socket))
    peer.listenForGeneralMessages((sender, payload) => {
      const emit = (eventName: string, data: unknown) =>
        void peer.toPeer([...Buffer.from(JSON.stringify({ eventName, data }))], sender)
      const { eventName, data } = JSON.parse(Buffer.from(payload).toString())
      rooms.set(socket, { joined, emit })
      if (plain.ignored.includes(eventName)) return
      if (eventName === 'authenticated') emit('authenticationSuccess', { status: 'success' })
      if (eventName === 'joinRoom' && joined.add(data)) emit('joinedRoom', { roomId: data })
      if (eventName !== 'sendMessage') return
      const { roomId, message } = data
      store(sender, { ...message, messageBox: roomId.slice(67) }, message.body)
      emit(`sendMessageAck-${roomId}`, { status: 'success', messageId: message.messageId })
      for (const member of rooms.values()) {
        if (member.joined.has(roomId)) member.emit(`sendMessage-${roomId}`, { ...message, sender })
      }
    })
  })

  await once(http, 'listening')
  plain.url = `http://127.0.0.1:${(http.address() as AddressInfo).port}`
  onTestFinished(() => {
    void io?.close()
    http.close().closeAllConnections()
  })
  return plain
}
