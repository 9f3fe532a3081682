// Joins src/ into a few files: Node takes longer to find hundreds of modules than to run them.
import { dirname, isAbsolute, posix, relative, resolve, sep } from 'node:path';
import { build } from 'rolldown';

const ENTRIES = ['index', 'testing/index', 'cli/main', 'cli/dev/child'];

/** A thread's program shares no file with the rest, or it would load all of it. */
const THREAD = 'store/drivers/sqlite-reader';

/** Gives each module the URL that it would have as a file of its own, so relative paths hold. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  transform(code, id) {
    const path = relative('src', id).replaceAll(sep, '/').replace(/\.ts$/, '.js');
    return code.replaceAll('import.meta.url', `new URL('<dist>/${path}', import.meta.url).href`);
  },
  renderChunk: (code, { fileName }) =>
    code.replaceAll('<dist>', posix.relative(dirname(fileName), '.') || '.'),
};

/** Whether importing the package loads this module at once, and not on demand. */
function isCore(id, graph) {
  const importers = new Set([id]);
  for (const each of importers) {
    for (const importer of graph.getModuleInfo(each)?.importers ?? []) importers.add(importer);
  }
  return importers.has(resolve('src/index.ts'));
}

const bundleOf = (entries) =>
  build({
    input: Object.fromEntries(entries.map((name) => [name, `src/${name}.ts`])),
    platform: 'node',
    // Packages stay outside, except for the helpers that the compiler itself adds.
    external: (id) => !isAbsolute(id) && !/^(\.|@oxc-project\/runtime)/.test(id),
    plugins: [keepModuleUrls],
    output: {
      dir: 'dist',
      chunkFileNames: 'chunks/[name].js',
      minifyInternalExports: false,
      comments: false,
      codeSplitting: {
        groups: [{ debugName: 'core', name: (id, graph) => (isCore(id, graph) ? 'core' : null) }],
      },
    },
  });

export const bundle = () => Promise.all([bundleOf(ENTRIES), bundleOf([THREAD])]);
