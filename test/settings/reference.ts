import { z } from 'zod'
import { settingsSchema } from '../../apps/server/src/config/schema'
import { allowedValues } from '../../apps/server/src/config/values'

/** Each section starts at the setting that it is filed under. */
const HEADINGS: Record<string, string> = {
  NODE_ENV: 'Server',
  LOG_LEVEL: 'Operations',
  DB_DRIVER: 'Database and cluster',
  BSV_NETWORK: 'Payments',
  FIREBASE_PROJECT_ID: 'Push notifications',
  REQUIRED_CERTIFICATES: 'Certificates',
  RATE_LIMIT_PER_SECOND: 'Rate limits',
  MAX_REQUEST_BYTES: 'Limits',
  MAX_SESSIONS: 'Sessions and sockets',
}
const REQUIRED = 'SERVER_PRIVATE_KEY'
const SOURCE = 'Made from apps/server/src/config/schema.ts by `npm run docs:settings`.'

interface Setting {
  name: string
  meaning: string
  initial: string
  allowed: string
}

const SETTINGS = Object.entries(settingsSchema.shape).map(([name, schema]): Setting => {
  const initial = schema instanceof z.ZodPrefault ? String(schema.def.defaultValue) : ''
  return { name, meaning: schema.description!, initial, allowed: allowedValues.get(schema.unwrap())?.allowed ?? 'text' }
})

function envExample() {
  const comment = (text: string) => text.replace(/(.{1,116})(?: |$)/g, '# $1\n')
  const entry = ({ name, meaning, initial }: Setting) =>
    `${comment(meaning.replaceAll('`', ''))}${name === REQUIRED ? '' : '# '}${name}=${initial}\n`
  const heading = ({ name }: Setting) => (HEADINGS[name] ? `# ===== ${HEADINGS[name]} =====\n\n` : '')
  return [
    comment(
      'Copy this file to .env. As it stands it starts a server for development. docs/settings.md has the details.',
    ) + comment(SOURCE),
    '# ===== Required in production: `messagebox keygen` makes one =====\n',
    ...SETTINGS.filter(({ name }) => name === REQUIRED).map(entry),
    comment('All that follows is optional, and shown with its default. Take the # off a setting to change it.'),
    ...SETTINGS.filter(({ name }) => name !== REQUIRED).map((setting) => heading(setting) + entry(setting)),
  ].join('\n')
}

const INTRODUCTION = `# Settings

<!-- ${SOURCE} -->

Settings come from the environment and from \`.env\` in the working folder; the environment wins. An empty value counts as
unset. None is needed for development, and production needs only \`SERVER_PRIVATE_KEY\`. Start from
[.env.example](../.env.example).

A bad value stops the start, with its name, its line and what is allowed. A name that is close to a setting's gets a
warning. \`messagebox check\` tries everything without starting. The client commands have [their own three](cli.md#client).
`

const FILES = `
## How files may be written

A \`.env\`, a key file and a service account may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any
line endings, and up to 1 MiB. What cannot be understood stops the start and names the line; no line is passed over.

| File | Also accepted |
|---|---|
| \`.env\` | \`export\` or \`set\` in front; spaces around \`=\` and after a value; straight or curled quotes; comments; JSON over many lines, quoted or not; \`TRUE\`, \`yes\`, \`on\` or \`1\` for true; \`0x\` before a key |
| Key file | Hex or WIF, among blank lines and \`#\` comments; a line such as \`SERVER_PRIVATE_KEY=…\` |
| Service account | Comments, a comma too many, and real or doubly escaped line breaks in the key |

In a \`.env\`, a \`#\` starts a comment only after a space, so one in a password stays. Backslashes stay too, for Windows
paths. \`\${NAME}\` is not expanded. Of two values for one name the later holds, with a warning.
`

function settingsPage() {
  const head = '| Name | Default | Meaning | Allowed |\n|---|---|---|---|\n'
  const rows = SETTINGS.map(({ name, meaning, initial, allowed }) => {
    const cells = [`\`${name}\``, initial && `\`${initial}\``, meaning, allowed.replace(/\{.*\}/, '`$&`')]
    return `${HEADINGS[name] ? `\n## ${HEADINGS[name]}\n\n${head}` : ''}| ${cells.join(' | ')} |\n`
  })
  return INTRODUCTION + rows.join('') + FILES
}

/** The files that are made from the schema, by path. */
export const REFERENCE = { '.env.example': envExample(), 'docs/settings.md': settingsPage() }
