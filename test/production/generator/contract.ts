import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';

/* eslint-disable-next-line @typescript-eslint/no-explicit-any -- any part of a document */
export type Node = any;

export interface Route {
  method: string;
  path: string;
  operation: Node;
  parameters: Node[];
}

const METHODS = ['get', 'post', 'put', 'patch', 'delete'];

/** OpenAPI's one addition to JSON Schema here: an answer need not, and may not, show a `writeOnly` property. */
function forAnswers(_key: string, schema: Node): Node {
  const hidden = Object.keys(schema?.properties ?? {}).filter(
    (name) => schema.properties[name].writeOnly,
  );
  if (hidden.length === 0) return schema;
  return {
    ...schema,
    properties: {
      ...schema.properties,
      ...Object.fromEntries(hidden.map((name) => [name, false])),
    },
    required: schema.required?.filter((name: string) => !hidden.includes(name)),
  };
}

/** A served document, read with nothing of specset's. */
export class Contract {
  readonly routes: Route[];
  private readonly ajv = addFormats.default(new Ajv2020({ strict: false, logger: false }));

  constructor(readonly document: Node) {
    this.routes = Object.entries<Node>(document.paths).flatMap(([path, item]) =>
      METHODS.filter((method) => item[method]).map((method) => ({
        method: method.toUpperCase(),
        path,
        operation: item[method],
        parameters: [...(item.parameters ?? []), ...(item[method].parameters ?? [])].map(
          this.resolve,
        ),
      })),
    );
  }

  readonly resolve = (node: Node): Node => {
    if (!node?.$ref) return node;
    const { $ref, ...beside } = node;
    const target = $ref
      .split('/')
      .slice(1)
      .reduce((at: Node, name: string) => at[name], this.document);
    return Object.keys(beside).length > 0 && $ref.includes('/schemas/')
      ? { allOf: [target, beside] }
      : this.resolve(target);
  };

  /** How an answer departs from what the document says of its operation, if it does. */
  breach(
    { operation }: Route,
    status: number,
    type: string | undefined,
    text: string,
  ): string | undefined {
    if (status >= 500) return 'the server failed';
    const { responses } = operation;
    const response = this.resolve(
      responses[status] ?? responses[`${String(status)[0]}XX`] ?? responses.default,
    );
    if (!response) return 'the status is not declared';
    if (!response.content) return text === '' ? undefined : 'no body is declared';
    const media = response.content[type?.split(';')[0] ?? ''] ?? response.content['*/*'];
    if (!media) return `${type} is not declared`;
    if (!type!.includes('json') || !media.schema) return undefined;
    const whole = {
      allOf: [media.schema],
      components: { schemas: this.document.components.schemas },
    };
    media.validate ??= this.ajv.compile(JSON.parse(JSON.stringify(whole, forAnswers)));
    return media.validate(JSON.parse(text))
      ? undefined
      : this.ajv.errorsText(media.validate.errors);
  }
}
