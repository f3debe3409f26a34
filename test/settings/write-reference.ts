import { writeFileSync } from 'node:fs'
import { REFERENCE } from './reference'

for (const [path, text] of Object.entries(REFERENCE)) {
  writeFileSync(path, text)
  console.log(`Wrote ${path}`)
}
