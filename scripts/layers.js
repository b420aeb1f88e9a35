// The rules of docs/architecture.md for imports within server/, as an ESLint rule. It sees `import()` too.
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const SERVER = fileURLToPath(new URL('../server', import.meta.url));

/** A part may import only from the layers below its own. */
const LAYERS = [
  ['cli'],
  ['web'],
  ['app'],
  ['admin', 'management', 'testing'],
  ['doors'],
  ['sandbox'],
  ['client'],
  ['jobs'],
  ['means'],
  ['login'],
  ['users', 'brokers', 'keys'],
  ['attributes', 'audit'],
  ['ftn'],
  ['platform'],
];

/** Each folder in these is one plug, and their `index` is the list of the plugs. */
const SOCKETS = ['doors', 'means'];

/** @param {string} path */
function placeOf(path) {
  const [part = '', name, ...rest] = path.replace(/\.c?[jt]s$/, '').split(/[/\\]/);
  const isSocket = SOCKETS.includes(part);
  return {
    part,
    depth: LAYERS.findIndex((layer) => layer.includes(part)),
    plug: isSocket && rest.length > 0 ? name : undefined,
    isList: isSocket && name === 'index',
  };
}

/**
 * Why one file may not import another, if it may not. The paths are relative to server/.
 * @param {string} importer
 * @param {string} imported
 */
export function importFault(importer, imported) {
  const [from, to] = [placeOf(importer), placeOf(imported)];
  const isSamePart = from.part === to.part;
  if (from.depth < 0) return `Give ${from.part} a layer in scripts/layers.js.`;
  if (!isSamePart && to.depth <= from.depth)
    return `Imports point down the layers: ${to.part} is not below ${from.part}.`;
  if (isSamePart && from.plug) {
    const reachesAnother = to.isList || (to.plug && to.plug !== from.plug);
    return reachesAnother ? `The folders of ${to.part}/ do not know each other.` : undefined;
  }
  if (to.plug && !(isSamePart && from.isList)) return `Reach ${to.plug} through ${to.part}/index.ts.`;
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
export const layers = {
  create(context) {
    /** @param {import('eslint').Rule.Node & { source?: import('estree').Node | null }} node */
    function check(node) {
      const specifier = node.source?.type === 'Literal' ? String(node.source.value) : '';
      if (!specifier.startsWith('.')) return;
      const imported = relative(SERVER, resolve(dirname(context.filename), specifier));
      if (imported.startsWith(`..${sep}`)) return;
      const message = importFault(relative(SERVER, context.filename), imported);
      if (message) context.report({ node, message });
    }
    return {
      'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': check,
    };
  },
};
