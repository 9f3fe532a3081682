// The package.json, tsconfig.json and .gitignore of a new project.
import { manifestIn, OWN_FOLDER, specsetDependency, type Manifest } from './dependency.js';

/** Contents by their path in the project. */
export type ProjectFiles = Map<string, string | Buffer>;

const SCRIPTS = {
  dev: 'specset dev',
  start: 'specset serve',
  types: 'specset types',
  check: 'specset check && specset types --check && tsc',
  test: 'node --test',
};

const DEV_DEPENDENCIES = ['@types/node', 'typescript'];

// specset loads TypeScript as a bundler would, whatever the type of the package. The tests are
// JavaScript, which Node 20 runs as it is, and `checkJs` gives them the generated types.
const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2023",
    "module": "Preserve",
    "strict": true,
    "checkJs": true,
    "noEmit": true,
    "skipLibCheck": true,
    "types": ["node"]
  },
  "include": ["handlers", "test", "*.ts"]
}
`;

const IGNORED = ['node_modules/', '*.sqlite', '*.sqlite-*'];

function packageOf(folder: string, name: string): Required<Omit<Manifest, 'version'>> {
  const { version, dependencies, devDependencies } = manifestIn(OWN_FOLDER)!;
  const ranges = { ...devDependencies, ...dependencies };
  return {
    ...{ name, private: true },
    type: 'module',
    scripts: SCRIPTS,
    dependencies: { specset: specsetDependency(folder) ?? `^${version}` },
    devDependencies: Object.fromEntries(DEV_DEPENDENCIES.map((tool) => [tool, ranges[tool]!])),
  };
}

/** The files that any project has, and that the folder may well have already. */
export function settingsFiles(folder: string, name: string): ProjectFiles {
  return new Map([
    ['package.json', `${JSON.stringify(packageOf(folder, name), null, 2)}\n`],
    ['tsconfig.json', TSCONFIG],
    ['.gitignore', `${IGNORED.join('\n')}\n`],
  ]);
}

/** The commands that give an existing package.json what ours would have had. */
export function commandsToComplete(folder: string): string[] {
  const theirs = manifestIn(folder) ?? {};
  const ours = packageOf(folder, '');
  const installed = { ...theirs.dependencies, ...theirs.devDependencies };
  const lacking = (
    wanted: Readonly<Record<string, string>>,
    present: object = {},
  ): [string, string][] => Object.entries(wanted).filter(([name]) => !Object.hasOwn(present, name));
  const specs = (wanted: Readonly<Record<string, string>>): string[] =>
    lacking(wanted, installed).map(([name, range]) => `"${name}@${range}"`);
  // `npm init` leaves a test script that only fails.
  const scripts = Object.entries(theirs.scripts ?? {}).filter(
    ([, text]) => !text.includes('no test specified'),
  );
  const settings = lacking(SCRIPTS, Object.fromEntries(scripts)).map(
    ([name, text]) => `"scripts.${name}=${text}"`,
  );
  return Object.entries({
    'npm install': specs(ours.dependencies),
    'npm install --save-dev': specs(ours.devDependencies),
    'npm pkg set': settings,
  }).flatMap(([command, words]) => (words.length > 0 ? [command, ...words].join(' ') : []));
}

/** Printed for each file that exists already: what it needs for the project to work. */
export const EXISTING_FILE_HINTS: Readonly<Record<string, string>> = {
  'package.json': 'the commands below add what it lacks',
  'tsconfig.json': 'it should include handlers/ and test/',
  '.gitignore': `it should list ${IGNORED.join(' ')}`,
};
