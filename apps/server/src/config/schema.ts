import { z } from 'zod'
import {
  certificateSet,
  choice,
  fees,
  flag,
  list,
  pathPrefix,
  privateKey,
  proxies,
  size,
  text,
  url,
  whole,
} from './values'

/** Every setting, with its default written as an operator would write it. After a change: `npm run docs:settings`. */
export const settingsSchema = z.object({
  NODE_ENV: text
    .prefault('development')
    .describe('`production` requires a key, and changes the defaults of `HOST` and `PORT`.'),
  SERVER_PRIVATE_KEY: privateKey
    .optional()
    .describe(
      "The server's identity, as hex or WIF. Required in production; elsewhere made once and kept beside the database.",
    ),
  HOST: text.optional().describe('The address to listen on: 127.0.0.1, or every interface in production.'),
  PORT: whole(0, 65535).optional().describe('The port to listen on: 8080, or 3000 in production.'),
  HTTP_PORT: whole(0, 65535).optional().describe('Used where `PORT` is not set.'),
  ROUTING_PREFIX: pathPrefix.prefault('').describe('A path in front of every route, such as `/api`.'),
  ENABLE_WEBSOCKETS: flag.prefault('true').describe('Whether Socket.IO is served.'),
  CORS_ORIGINS: list.prefault('*').describe('The origins whose pages may call the server.'),
  TRUST_PROXY: proxies.prefault('false').describe('Whose `X-Forwarded-For` is believed. Behind one proxy, set 1.'),
  LOG_LEVEL: choice('debug', 'info', 'warn', 'error', 'silent')
    .prefault('info')
    .describe('The least level that is logged.'),
  LOG_FORMAT: choice('auto', 'json', 'pretty')
    .prefault('auto')
    .describe('`auto` is `pretty` on a terminal and `json` elsewhere.'),
  ENABLE_PAGE: flag.prefault('true').describe('Whether the page at `/` and the API viewer at `/docs` are served.'),
  METRICS_PORT: whole(0, 65535).optional().describe('The port for Prometheus metrics. Without it nothing is counted.'),
  METRICS_HOST: text.prefault('127.0.0.1').describe('The address that metrics listen on.'),
  SHUTDOWN_DELAY_SECONDS: whole(0, 300)
    .prefault('0')
    .describe('How long the server goes on serving, with `/ready` failing, before it shuts down.'),
  RETENTION_DAYS: whole(0, 36_500)
    .prefault('0')
    .describe('Days after which a message is deleted unread, unless it may carry money. 0 keeps every message.'),
  RETENTION_KEEP_BOXES: list.prefault('').describe('Further boxes whose messages never expire.'),

  DB_DRIVER: choice('sqlite3', 'postgres').prefault('sqlite3').describe('The database.'),
  DB_SOURCE: text.prefault('messagebox.db').describe('The SQLite file, or the PostgreSQL URL.'),
  DISK_RESERVE_BYTES: size(0)
    .prefault('128MiB')
    .describe("Room on SQLite's disk that sends leave for acknowledgements. Never more than a quarter of the disk."),
  REDIS_URL: url('redis', 'rediss').optional().describe('Joins processes on one PostgreSQL database into a cluster.'),
  DB_POOL_SIZE: whole(1, 1000).prefault('8').describe('PostgreSQL connections that read. One more writes.'),
  DB_TIMEOUT_SECONDS: whole(1, 3600).prefault('10').describe('How long PostgreSQL may take before a 503 is answered.'),
  REDIS_PREFIX: text.prefault('messagebox:').describe('In front of every Redis key and channel.'),
  REDIS_MAX_NONCES: whole(1)
    .prefault('2000000')
    .describe('Used nonces in Redis, beyond which the idlest session ends.'),
  CLUSTER_SWEEP_SECONDS: whole(1, 3600).prefault('5').describe('How often a node looks for pushes that Redis lost.'),

  BSV_NETWORK: choice('mainnet', 'testnet', 'local')
    .prefault('mainnet')
    .describe('The chain that payments are on. `local` never contacts a public host.'),
  MESSAGEBOX_FEES: fees.prefault('').describe("The server's delivery fees in satoshis, as `chat=10,jobs=50`."),
  HEADERS_URL: url('http', 'https')
    .optional()
    .describe('A Block Headers Service, to check proofs. By default WhatsOnChain is asked.'),
  HEADERS_API_KEY: text.optional().describe('The key for that service.'),
  ARC_URL: url('http', 'https').optional().describe("An ARC broadcaster, for payments. By default GorillaPool's."),
  ARC_API_KEY: text.optional().describe('The key for that broadcaster.'),
  WALLET_STORAGE_URL: url('http', 'https')
    .optional()
    .describe("Wallet storage that collects delivery fees, on the server's key."),
  PAYMENT_CHECK_SECONDS: whole(1, 60)
    .prefault('5')
    .describe("How long reading a payment's transaction may take, and running its scripts."),
  MAX_PAYMENT_BYTES: size(1024)
    .prefault('32MiB')
    .describe("A payment's transaction as JSON, times the recipients that it pays."),

  FIREBASE_PROJECT_ID: text
    .optional()
    .describe("The Firebase project for push notifications. By default the service account's."),
  FIREBASE_SERVICE_ACCOUNT_JSON: text
    .optional()
    .describe('A Firebase service account, as JSON. It turns push notifications on.'),
  FIREBASE_SERVICE_ACCOUNT_PATH: text.optional().describe('The same, as a file.'),
  PUSH_CONCURRENCY: whole(1, 500).prefault('16').describe('Pushes that one process sends at a time.'),
  PUSH_ATTEMPTS: whole(1, 100).prefault('12').describe('Attempts after which a push is given up.'),
  PUSH_TIMEOUT_SECONDS: whole(1, 300).prefault('30').describe('How long one attempt may take.'),
  MAX_DEVICES: whole(1, 1000).prefault('250').describe('Devices of one identity. One more displaces the stalest.'),

  REQUIRED_CERTIFICATES: certificateSet
    .optional()
    .describe('What every client must show, as `{"certifiers":["<key>"],"types":{"<type>":["<field>"]}}`.'),
  CERTIFICATE_WAIT_SECONDS: whole(1, 60)
    .prefault('5')
    .describe('How long a request waits for certificates that are on their way.'),

  RATE_LIMIT_PER_SECOND: whole(0)
    .prefault('500')
    .describe('Requests and messages an identity. 0 turns every rate limit off.'),
  RATE_LIMIT_BURST: whole(1).optional().describe("The most at once: by default four seconds' worth."),
  HANDSHAKES_PER_SECOND: whole(1)
    .prefault('200')
    .describe("Handshakes an address, in bursts of up to a minute's worth."),

  MAX_REQUEST_BYTES: size(1024).prefault('8MiB').describe('The body of a request.'),
  MAX_SOCKET_MESSAGE_BYTES: size(1).prefault('1MiB').describe('A message body that is sent or pushed over a socket.'),
  MAX_JSON_DEPTH: whole(8, 1000).prefault('64').describe('Levels of nesting in a request.'),
  MAX_MESSAGEBOX_BYTES: whole(32, 1024).prefault('128').describe('A box name.'),
  MAX_MESSAGE_ID_BYTES: whole(64, 1024).prefault('256').describe('A message id.'),
  MAX_RECIPIENTS: whole(1, 1000).prefault('100').describe('Recipients of one message.'),
  MAX_BATCH_MESSAGES: whole(1, 1000).prefault('100').describe('Messages in one `/sendMessages`.'),
  MAX_ACKNOWLEDGE_IDS: whole(1, 5000).prefault('1000').describe('Ids in one acknowledgement.'),
  MAX_PAGE_MESSAGES: whole(1, 10_000).prefault('1000').describe('Messages in a page.'),
  MAX_PAGE_BYTES: size(1).prefault('8MiB').describe('Bodies in a page. A page always holds at least one message.'),
  MAX_INBOX_MESSAGES: whole(1).prefault('100000').describe('Messages waiting for one recipient, in all boxes.'),
  MAX_INBOX_BYTES: size(1).prefault('1GiB').describe('Bytes waiting for one recipient.'),
  MAX_SENDER_PERCENT: whole(1, 100).prefault('10').describe('How much of those two one sender may fill.'),
  MAX_PERMISSIONS: whole(1).prefault('10000').describe('Permissions that one identity may set.'),
  MAX_TRANSFER_BYTES: size(1024).prefault('48MiB').describe('Memory for all large uploads and downloads together.'),

  MAX_SESSIONS: whole(1).prefault('50000').describe('HTTP sessions. The one idle for longest ends first.'),
  MAX_SESSION_REQUESTS: whole(1).prefault('250000').describe('Requests or frames after which a session ends.'),
  SESSION_IDLE_SECONDS: whole(1).prefault('3600').describe('How long an HTTP session lasts unused.'),
  MAX_SOCKETS: whole(1).prefault('50000').describe('Open sockets of one process.'),
  MAX_SOCKET_BUFFER_BYTES: size(1024).prefault('16MiB').describe('Unread frames at which a slow socket is closed.'),
  SOCKET_AUTH_SECONDS: whole(1, 3600).prefault('10').describe('How long a socket may take to authenticate.'),
})
