// The part of a form that edits the request body, with tabs for fields, raw text and a file.
import type { Endpoint } from '../../../core/endpoint.js';
import type { RequestContext } from '../../../core/request-context.js';
import type { Media } from '../../../document/api.js';
import { holdsSteps, JSON_PATCH_TYPE, MERGE_PATCH_TYPE } from '../../../http/body/patch-types.js';
import { html, type Html } from '../../../http/html.js';
import {
  FORM_TYPE,
  inRange,
  isJson,
  isRange,
  JSON_TYPE,
  MULTIPART_TYPE,
} from '../../../http/media-type.js';
import { propertyLimitsOf } from '../../../metadata/permitted.js';
import { bodyLayoutOf } from '../../../models/mapping/body-layout.js';
import { isPartial } from '../../../pipeline/inputs.js';
import { modelStagesOf } from '../../../pipeline/pipeline.js';
import { isBinary, outline } from '../../../schema/outline.js';
import { isOnly, possiblePropertiesOf, singleOf } from '../../../schema/possible-values.js';
import { sample } from '../../../schema/sample.js';
import { isRecord } from '../../../util/values.js';
import { htmlElement, type HtmlAttributes } from '../markup.js';
import { isPassword } from '../safe-query.js';
import { controlsOf } from './body-controls.js';
import { inputKindOf, type Control } from './form-control.js';
import { renderFields, textArea } from './widgets.js';

const takesJson = ({ type, schema }: Media): boolean =>
  isJson(type) || (inRange(JSON_TYPE, type) && schema !== undefined && !isBinary(schema));

const isText = (media: Media): boolean =>
  takesJson(media) || (/^text\/|xml$|yaml$|json/.test(media.type) && !isRange(media.type));

/** The raw tab starts with a whole value, so a patch's type comes after plain JSON. */
const rankOf = (media: Media): number =>
  takesJson(media) ? [JSON_PATCH_TYPE, MERGE_PATCH_TYPE, media.type].indexOf(media.type) + 1 : 0;

const sentMediaType = (media: Media): string =>
  isRange(media.type) && takesJson(media) ? JSON_TYPE : media.type;

const contentOf = (endpoint: Endpoint): readonly Media[] =>
  (modelStagesOf(endpoint)?.body ?? endpoint.operation.body)?.content ?? [];

const isFile = ({ schema }: Control): boolean => inputKindOf(singleOf(schema)) === 'file';

/** JSON with every password blank, even one from the document's examples. */
function jsonText(value: unknown, indent?: number): string {
  const blank = (name: string, member: unknown): unknown =>
    typeof member === 'string' && isPassword(name) ? '' : member;
  return JSON.stringify(value ?? {}, blank, indent);
}

const exampleOf = ({ examples, schema }: Media): unknown =>
  [...examples.values()][0] ?? (schema && sample(schema, 'request'));

/** The same without the properties that the caller may not write. */
async function exampleFor(ctx: RequestContext, media: Media): Promise<unknown> {
  const example = exampleOf(media);
  if (!isRecord(example)) return example;
  const limits = await propertyLimitsOf(ctx);
  return Object.fromEntries(Object.entries(example).filter(([name]) => !limits.has(name)));
}

/** A JSON body that the operation could be tried with. */
export function sampleJsonBody(endpoint: Endpoint): { type: string; text: string } | undefined {
  const media = contentOf(endpoint).find(takesJson);
  return media && { type: sentMediaType(media), text: jsonText(exampleOf(media)) };
}

function initialValuesOf(controls: readonly Control[]): Record<string, unknown> | undefined {
  const entries = controls
    .filter(({ hidden }) => !hidden)
    .map(({ name, members, value }) => [name, members ? initialValuesOf(members) : value] as const)
    .filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

const isMergePatch = ({ operation }: Endpoint, { type }: Media): boolean =>
  operation.method === 'PATCH' && type === MERGE_PATCH_TYPE;

/** The text that a body starts with. For a patch, it changes nothing of what is `stored`. */
async function firstTextOf(ctx: RequestContext, media: Media, stored: unknown): Promise<string> {
  if (holdsSteps(media, ctx.operation.body!)) {
    return jsonText([...media.examples.values()][0] ?? [], 2);
  }
  if (isMergePatch(ctx.endpoint, media)) return isOnly(media.schema ?? {}, 'array') ? '[]' : '{}';
  const example = stored ?? (await exampleFor(ctx, media));
  if (takesJson(media)) return jsonText(example, 2);
  return typeof example === 'string' ? example : '';
}

/** The body as text, in any of the textual media types that the operation takes. */
async function rawFields(
  ctx: RequestContext,
  content: readonly Media[],
  stored: unknown,
  id: string,
): Promise<Html> {
  const texts: string[] = [];
  for (const media of content) texts.push(await firstTextOf(ctx, media, stored));
  const [text] = texts as [string];
  const types = content.map((media, at) =>
    htmlElement('option', { 'data-text': content.length > 1 && texts[at] }, sentMediaType(media)),
  );
  return html`${htmlElement('div', { class: 'field', hidden: content.length === 1 }, [
      html`<label for="${id}-type">Media type</label>`,
      htmlElement('select', { id: `${id}-type`, 'data-raw': 'type' }, types),
    ])}
    <div class="field">
      <label for="${id}-text">Body</label>
      ${textArea({ id: `${id}-text`, 'data-raw': 'text', class: 'code', spellcheck: 'false' }, text, 6)}
    </div>`;
}

/** One tab of the body editor. */
interface Panel {
  readonly title: string;
  readonly attributes: HtmlAttributes;
  readonly content: unknown;
}

function tabs(panels: readonly Panel[], id: string): Html {
  const hasTabs = panels.length > 1;
  const buttons = panels.map(({ title }, index) => {
    const attributes = {
      type: 'button',
      role: 'tab',
      id: `${id}-tab${index}`,
      'aria-controls': `${id}-panel${index}`,
      'aria-selected': String(index === 0),
      tabindex: index > 0 && -1,
    };
    return htmlElement('button', attributes, title);
  });
  const bodies = panels.map(({ attributes, content }, index) => {
    const tab = hasTabs && { role: 'tabpanel', 'aria-labelledby': `${id}-tab${index}` };
    const own = { id: `${id}-panel${index}`, class: 'panel', hidden: index > 0 };
    return htmlElement('div', { ...own, ...tab, ...attributes }, content);
  });
  return html`${hasTabs && html`<div role="tablist" aria-label="Body">${buttons}</div>`}${bodies}`;
}

function filePanel({ type }: Media, id: string): Panel {
  const file = { in: 'body', pointer: '', name: 'file', label: 'File', required: true } as const;
  const control = { ...file, help: undefined, schema: { format: 'binary' }, value: undefined };
  return { title: 'File', attributes: { 'data-type': type }, content: renderFields([control], id) };
}

/**
 * The controls for the body of the operation at `ctx`. `shown` is the stored object, if the form
 * edits one.
 */
export async function bodyFields(
  ctx: RequestContext,
  shown: unknown,
  id: string,
): Promise<Html | undefined> {
  const { endpoint } = ctx;
  const content = contentOf(endpoint);
  const described = content.filter(
    ({ schema }) => schema && possiblePropertiesOf(schema).named.size > 0,
  );
  const multipart = described.find(({ type }) => type === MULTIPART_TYPE);
  // A merge patch comes last, because it cannot set a member to null.
  const main =
    described.find((media) => takesJson(media) && media.type !== MERGE_PATCH_TYPE) ??
    described.find(takesJson) ??
    described.find(({ type }) => type === FORM_TYPE) ??
    multipart;
  const isOpen = main !== undefined && possiblePropertiesOf(main.schema!).open;
  const panels: Panel[] = [];
  let stored = isRecord(shown) || Array.isArray(shown) ? shown : undefined;
  if (main) {
    const { model, operation } = endpoint;
    const controlsFor = ({ schema }: Media): Promise<Control[]> =>
      controlsOf({
        ctx,
        schema: schema!,
        pointer: '',
        shown,
        row: model && { model, schema: bodyLayoutOf(schema!, model).rowSchema },
        patches: operation.method === 'PATCH',
        partial: isPartial(endpoint),
        // The properties of a union's branches are all offered, and the user fills in one set.
        optional: outline(schema!).unions.length > 0,
      });
    // Files need multipart. If the user picks no file, the main media type is sent, which keeps
    // nulls and empty lists exact.
    const ofMultipart = multipart ? await controlsFor(multipart) : [];
    const hasFiles = ofMultipart.some(isFile);
    const controls = hasFiles
      ? ofMultipart
      : (await controlsFor(main)).filter((each) => !isFile(each));
    const declared = ({ type }: Media): unknown =>
      operation.body!.content.find((media) => media.type === type)?.schema;
    const differs = hasFiles && declared(multipart!) !== declared(main);
    const type = differs ? MULTIPART_TYPE : sentMediaType(main);
    panels.push({
      title: 'Form',
      attributes: { 'data-type': type, 'data-merges': isMergePatch(endpoint, main) },
      content: renderFields(controls, id),
    });
    if (!isOpen) stored &&= initialValuesOf(controls.filter((each) => !differs || !isFile(each)));
  }
  const texts = content
    .filter((media) => isText(media) || (media.type === FORM_TYPE && !main))
    .sort((a, b) => rankOf(b) - rankOf(a));
  if (texts.length > 0) {
    const title = texts.every(takesJson) ? 'JSON' : 'Raw';
    const raw = {
      title,
      attributes: {},
      content: await rawFields(ctx, texts, stored, id),
    };
    // The raw tab comes first, because the fields would drop properties that the schema allows but
    // does not list.
    if (isOpen && stored) panels.unshift(raw);
    else panels.push(raw);
  }
  const bytes = content.find(
    (media) => !isText(media) && media.type !== FORM_TYPE && !media.type.startsWith('multipart/'),
  );
  if (bytes) panels.push(filePanel(bytes, `${id}-file`));
  return panels.length > 0 ? tabs(panels, id) : undefined;
}
