import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

// From the top down. A layer may import only those after it.
const LAYERS = [
  'testing',
  'cli',
  'app',
  'pages',
  'routing',
  'binding',
  'metadata',
  'models',
  'pipeline',
  'core',
  'policies',
  'store',
  'http',
  'schema',
  'document',
  'util',
];

// Libraries that a layer must not know of.
const SQL = ['kysely', 'better-sqlite3', 'pg'];
const foreignTo = (layer) => [
  ...(layer === 'store' ? [] : SQL),
  ...(['schema', 'document', 'util'].includes(layer) ? ['fastify'] : []),
];

const importsPointDown = LAYERS.map((layer, index) => ({
  files: [`src/${layer}/**/*.ts`, `src/${layer}.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: foreignTo(layer),
        patterns: [
          {
            regex: `^(\\.\\./)+(${['index', ...LAYERS.slice(0, index)].join('|')})(/|\\.js$)`,
            message: 'Imports point down the layers; see docs/architecture.md.',
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['**/dist', '**/*.generated.ts', 'test/fixtures'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      // The compiler knows the globals of Node and of browsers.
      'no-undef': 'off',
      curly: ['error', 'multi-line', 'consistent'],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'max-lines': ['error', 400],
    },
  },
  importsPointDown,
);
