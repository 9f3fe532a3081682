import type { Command } from 'commander';
import { planApp } from '../app/plan.js';
import { loadProject } from '../app/project.js';
import type { Endpoint } from '../core/endpoint.js';
import { didYouMean } from '../util/suggest.js';
import { explain, type Explanation, type Line } from './explain/explanation.js';
import { UsageError } from './shared/cli-errors.js';
import { describeSecurity } from './shared/describe-endpoint.js';
import { dryRun } from './shared/dry-run.js';
import { documentOption, newCommand } from './shared/flags.js';
import { aligned, paint, printable } from './shared/terminal.js';

const marked = (text: string, inferred: boolean): string =>
  inferred ? `${text} (inferred)` : text;

const rowOf = ({ name, does, inferred }: Line): string[] => [
  name,
  marked(does ?? 'NO EFFECT', inferred),
];

function summaryOf({ handler, model, ownCode, guards }: Explanation): string[][] {
  const { security, permissions, throttled, rows } = guards;
  const kind = model?.subtype ? `, only of the subtype ${model.subtype}` : '';
  return [
    ['handler', handler ? marked(handler.name, handler.inferred) : 'none: it answers 501'],
    [
      'model',
      model ? marked(`${model.name}${kind}, in the table ${model.table}`, model.inferred) : '',
    ],
    ['your code', ownCode.join(', ')],
    ['security', describeSecurity(security)],
    ['permissions', permissions.join(', ') || 'none'],
    ['rows limited by', rows.join(', ')],
    ['throttled', throttled ? 'yes' : ''],
  ].filter(([, value]) => value !== '');
}

function format(explanation: Explanation): string {
  const {
    method,
    path,
    operationId,
    version,
    parameters,
    request,
    response,
    users = [],
  } = explanation;
  const title = [method, path, operationId, version ?? []].flat().join('  ');
  const section = (heading: string, rows: string[][]): string[] =>
    rows.length === 0 ? [] : [`  ${heading}`, ...aligned(rows).map((line) => `    ${line}`)];
  return [
    paint('bold', printable(title), process.stdout),
    ...aligned(summaryOf(explanation)).map((line) => `  ${line}`),
    ...section(
      'Parameters',
      parameters.map((each) => rowOf({ ...each, name: `${each.name} (${each.in})` })),
    ),
    ...section('Request', request.map(rowOf)),
    ...section('Response', response.map(rowOf)),
    ...section('Users', users.map(rowOf)),
  ].join('\n');
}

/** By its id, by the first part of that, or as `GET /books`. */
function isMeant({ operation, group, path }: Endpoint, wanted: string): boolean {
  const routes = [path, operation.path].flatMap((each) => [each, `${operation.method} ${each}`]);
  return [operation.id, group, ...routes].includes(wanted);
}

async function explainOperations(
  wanted: string | undefined,
  { document, json }: { document?: string; json?: boolean },
): Promise<void> {
  const plan = await planApp(await loadProject('.', { document }));
  plan.diagnostics.throwIfErrors();
  const all = await dryRun(plan);
  const exact = all.filter(({ operation }) => operation.id === wanted);
  const meant =
    exact.length > 0 ? exact : all.filter((each) => wanted === undefined || isMeant(each, wanted));
  if (meant.length === 0 && wanted !== undefined) {
    const hint = didYouMean(
      wanted,
      all.map(({ operation }) => operation.id),
    );
    throw new UsageError(
      `No operation has the id "${wanted}".${hint} "specset routes" lists them.`,
    );
  }
  const explanations = meant.map(explain);
  console.log(json ? JSON.stringify(explanations, null, 2) : explanations.map(format).join('\n\n'));
  plan.diagnostics.throwIfErrors();
}

export function explainCommand(): Command {
  return newCommand('explain', 'say what an operation will do, and what of that was inferred', [
    'specset explain books.list',
    'specset explain books',
    'specset explain --json',
  ])
    .argument(
      '[operation]',
      'an operationId, a viewset or a route such as "GET /books" (default: all)',
    )
    .addOption(documentOption())
    .option('--json', 'print JSON')
    .action(explainOperations);
}
