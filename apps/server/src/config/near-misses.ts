import { distance } from 'fastest-levenshtein'
import { settingsSchema } from './schema'

/** The server's settings, and those of the command, which reads the same file. */
const NAMES = [...Object.keys(settingsSchema.shape), 'MESSAGEBOX_URL', 'MESSAGEBOX_KEY', 'MESSAGEBOX_KEY_FILE']

/** What other programs call the same thing. */
const SYNONYMS = new Map([
  ['DATABASE_URL', 'DB_SOURCE'],
  ['DB_PATH', 'DB_SOURCE'],
  ['DB_URL', 'DB_SOURCE'],
  ['NETWORK', 'BSV_NETWORK'],
  ['PRIVATE_KEY', 'SERVER_PRIVATE_KEY'],
  ['SERVER_KEY', 'SERVER_PRIVATE_KEY'],
  ['SERVER_PORT', 'PORT'],
])

export function isSetting(name: string): boolean {
  return NAMES.includes(name)
}

/** The setting that `name` misspells. The bar is high, since the environment is full of other programs' names. */
export function misspeltSetting(name: string): string | undefined {
  if (isSetting(name)) return undefined
  const given = letters(name)
  const candidates = NAMES.map((setting) => ({ setting, edits: distance(given, letters(setting)) }))
  return candidates
    .sort((a, b) => a.edits - b.edits)
    .find(({ setting, edits }) => {
      const swapped = [...given].sort().join() === [...letters(setting)].sort().join()
      return edits <= (setting.length >= 12 || swapped ? 2 : 1)
    })?.setting
}

/** As `misspeltSetting`, for the `.env` file, where a name is far more likely to be meant for us. */
export function intendedSetting(name: string): string | undefined {
  if (isSetting(name)) return undefined
  const unprefixed = name.toUpperCase().replace(/^MESSAGE_?BOX_/, '')
  return misspeltSetting(name) ?? SYNONYMS.get(unprefixed) ?? NAMES.find((setting) => setting === unprefixed)
}

function letters(name: string): string {
  return name.toUpperCase().replace(/[^A-Z0-9]/g, '')
}
