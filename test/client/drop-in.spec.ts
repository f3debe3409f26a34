import ts from 'typescript'
import { expect, it } from 'vitest'

it('compiles calls that were written for the published client', () => {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent({ ...config, include: [] }, ts.sys, process.cwd())
  const file = 'test/client/drop-in.types.ts'
  const program = ts.createProgram([file], { ...options, noEmit: true, declaration: false })
  const diagnostics = program.getSemanticDiagnostics(program.getSourceFile(file))
  expect(diagnostics.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([])
})
