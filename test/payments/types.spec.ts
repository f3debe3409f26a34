import { join } from 'node:path'
import ts from 'typescript'
import { expect, it } from 'vitest'

it('compiles calls that were written for the published PeerPayClient', () => {
  const root = join(__dirname, '../..')
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile)
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root)
  const file = join(__dirname, 'published-calls.ts')
  const program = ts.createProgram([file], { ...options, pathsBasePath: root, noEmit: true })
  const problems = program.getSemanticDiagnostics(program.getSourceFile(file))
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([])
})
