// Lists what users of the built package may rely on, one fact a line.
import { execFileSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import ts from 'typescript'

export const RECORD = 'test/operations/public-api.txt'

const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected
const built = (path) => createRequire(import.meta.url)(resolve('dist/apps/server/src', path))

export function publicApi() {
  return [...new Set([...libraryFacts(), ...serverFacts(), ...commandFacts()])].sort()
}

function* libraryFacts() {
  const entries = ['auth', 'client'].map((library) => [library, resolve(`dist/libs/${library}/src/index.d.ts`)])
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.Node20, strict: true, types: [] },
  )
  const checker = program.getTypeChecker()
  for (const [library, file] of entries) {
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
      const name = `${library} ${exported.name}`
      if (symbol.flags & ts.SymbolFlags.Value) yield* factsOf(checker.getTypeOfSymbol(symbol), `value ${name}`)
      if (symbol.flags & ts.SymbolFlags.Type) yield* factsOf(checker.getDeclaredTypeOfSymbol(symbol), `type ${name}`)
    }
  }
}

function* factsOf(type, name) {
  yield name
  for (const variant of type.isUnion() ? type.types : [])
    if (variant.isStringLiteral()) yield `${name} '${variant.value}'`
  for (const member of type.getProperties().filter(isOursAndPublic)) {
    yield `${name}.${member.name}`
    // An option that becomes required breaks its users as a removal does.
    if (member.flags & ts.SymbolFlags.Optional) yield `${name}.${member.name}?`
  }
}

function isOursAndPublic({ name, declarations: [declaration] = [] }) {
  if (!declaration || /^(#|__@)/.test(name) || ts.getCombinedModifierFlags(declaration) & HIDDEN) return false
  return declaration.getSourceFile().fileName.includes('/dist/libs/')
}

function* serverFacts() {
  for (const [code, [status]] of Object.entries(built('common/errors.js').ERRORS)) yield `error ${code} ${status}`
  for (const name of Object.keys(built('config/schema.js').settingsSchema.shape)) yield `setting ${name}`

  const settings = built('config/settings.js').parseSettings({})
  for (const routes of Object.values(built('operations/openapi/routes.js').routesOf(settings))) {
    for (const [route, { request, answer }] of Object.entries(routes)) {
      yield `route ${route}`
      for (const field of Object.keys(request?.shape ?? {})) yield `route ${route} takes ${field}`
      for (const field of Object.keys(answer.shape ?? {})) yield `route ${route} gives ${field}`
    }
  }
}

function* commandFacts(words = []) {
  const help = execFileSync(process.execPath, ['dist/apps/cli/src/main.js', ...words, '--help'], { encoding: 'utf8' })
  const name = ['command', ...words].join(' ')
  yield name
  for (const section of help.split('\n\n')) {
    if (/^(Usage|Arguments|Global Options):/.test(section) || !/^\w+:\n/.test(section)) continue
    for (const [, flag] of section.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)) yield `${name} ${flag}`
    for (const [, word] of section.matchAll(/^ {2}([a-z]+)/gm))
      if (word !== 'help') yield* commandFacts([...words, word])
  }
}
