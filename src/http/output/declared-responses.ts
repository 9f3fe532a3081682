import type { Media, Operation, ResponseSpec } from '../../document/api.js';
import { JSON_TYPE } from '../media-type.js';

/** Used where the document does not describe a response: any value, as JSON. */
const UNDESCRIBED: ResponseSpec = {
  description: '',
  content: [{ type: JSON_TYPE, encoding: new Map(), examples: new Map() }],
  headers: new Map(),
};

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;

export const allowsContent = (status: number): boolean =>
  status !== 204 && status !== 205 && status !== 304;

/** The responses that an operation declares. */
export interface DeclaredResponses {
  /** The status of a plain return value. */
  readonly status: number;
  /** One for each media type of the successes, those of `status` first. */
  readonly content: readonly Media[];
  /** The declaration that applies to a status, with a fallback if the document does not list it. */
  specFor(status: number): ResponseSpec;
  declaresStatus(status: number): boolean;
}

export function declaredResponses({ responses }: Operation): DeclaredResponses {
  const successes = [...responses.keys()].map(Number).filter(isSuccess).sort();
  const usual = successes[0] ?? 200;
  const listed = (status: number): ResponseSpec | undefined =>
    responses.get(String(status)) ?? responses.get(`${Math.trunc(status / 100)}XX`);
  const fallback = responses.get('default');
  // If a success is declared, `default` describes errors. So an undeclared 2xx is filtered by the
  // schema of the usual success, not by that of `default`.
  const success = listed(usual) ?? fallback ?? UNDESCRIBED;
  const specFor = (status: number): ResponseSpec =>
    listed(status) ?? (isSuccess(status) ? success : (fallback ?? UNDESCRIBED));

  const content = new Map<string, Media>();
  const specs = [usual, ...successes].filter(allowsContent).map(specFor);
  for (const spec of [...specs, responses.get('2XX')]) {
    for (const media of spec?.content ?? []) {
      if (!content.has(media.type)) content.set(media.type, media);
    }
  }
  return {
    status: usual,
    content: [...content.values()],
    specFor,
    declaresStatus: (status) =>
      responses.size === 0 || status === usual || (listed(status) ?? fallback) !== undefined,
  };
}
