import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import { builtinModules } from 'node:module'
import globals from 'globals'
import typescript from 'typescript-eslint'

const TESTS = ['test/**', '**/*.spec.ts']
const ban = (message, ...group) => ({ message, group, allowTypeImports: false })
const apps = ban('A library must not depend on an app.', '**/apps/**')
const client = ban('Only the command and apps use the client.', 'bsv-messagebox/client', '**/client/src/**')
const deepImports = ban('Import a library through its index.', '**/libs/**', '**/auth/src/**')
const serverOnly = {
  message: 'The libraries run in browsers.',
  regex: `^(node:.*|@nestjs/.*|typeorm|sqlite3|firebase-admin.*|socket\\.io|${builtinModules.join('|')})$`,
  allowTypeImports: true,
}
const sdkAtRunTime = { message: 'libs/auth takes only types from the SDK.', group: ['@bsv/*'], allowTypeImports: true }

const imports = (folder, ...patterns) => ({
  files: [`${folder}/**/*.ts`],
  ignores: TESTS,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
})

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,mts}'], extends: [typescript.configs.recommended] },
  {
    files: ['{apps,libs}/**/*.ts'],
    ignores: TESTS,
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      // An `async` method without `await` still turns its throws into rejections, as its interface promises.
      '@typescript-eslint/require-await': 'off',
      eqeqeq: ['error', 'always', { null: 'ignore' }],
    },
  },
  { files: TESTS, rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  imports('libs/auth', apps, client, serverOnly, sdkAtRunTime),
  imports('libs/client', apps, deepImports, serverOnly),
  imports('apps/server', client, deepImports, ban('The server must not depend on the command.', '**/cli/**')),
  imports('apps/cli', deepImports),
)
