import { snakeCase } from '../../store/catalog/sql-names.js';
import { pluralOf } from '../../util/inflection.js';
import { capitalised } from '../../util/text.js';
import { UsageError } from '../shared/cli-errors.js';

/** What one model is called in each part of a document. */
export interface ModelNameForms {
  /** `BlogPost` */
  readonly model: string;
  /** `blog post` */
  readonly one: string;
  /** `blog posts` */
  readonly many: string;
  /** `blog-posts`: the path, the tag, and the start of each operationId. */
  readonly collection: string;
}

export function modelNamesOf(name: string, plural?: string): ModelNameForms {
  for (const each of [name, plural ?? name]) {
    if (!/^[a-z][\w -]{0,62}$/i.test(each)) {
      throw new UsageError(
        `"${each}" cannot name a model. Use up to 63 ASCII letters and digits, as in BlogPost.`,
      );
    }
  }
  const one = snakeCase(name).replaceAll('_', ' ');
  const many = plural ? snakeCase(plural).replaceAll('_', ' ') : pluralOf(one);
  const model = name
    .split(/[ _-]+/)
    .map(capitalised)
    .join('');
  return { model, one, many, collection: many.replaceAll(' ', '-') };
}
