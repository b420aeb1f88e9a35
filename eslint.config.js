import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of server/ may import only from the layers below its own.
const LAYERS = [
  ['cli'],
  ['sandbox', 'management', 'testing'],
  ['client'],
  ['doors'],
  ['jobs'],
  ['means'],
  ['login'],
  ['users', 'brokers', 'keys'],
  ['audit'],
  ['ftn'],
  ['platform'],
];

const importsPointDown = LAYERS.flatMap((layer, depth) =>
  layer.map((folder) => {
    const forbidden = LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const pattern = { regex: `^(\\.\\./)+(${forbidden.join('|')})/`, message: 'Imports point down the layers.' };
    return { files: [`server/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
  }),
);

export default defineConfig(
  { ignores: ['dist', '.data'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.ts', '**/*.cts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.check.json' } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  importsPointDown,
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
);
