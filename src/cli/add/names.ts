import { snakeCase } from '../../store/catalog/names.js';
import { capitalised } from '../../util/text.js';
import { UsageError } from '../shared/failure.js';

/** What one model is called in each part of a document. */
export interface Names {
  /** `BlogPost` */
  readonly model: string;
  /** `blog post` */
  readonly one: string;
  /** `blog posts` */
  readonly many: string;
  /** `blog-posts`: the path, the tag, and the start of each operationId. */
  readonly collection: string;
}

const IRREGULAR = new Map(
  Object.entries({
    person: 'people',
    child: 'children',
    man: 'men',
    woman: 'women',
    mouse: 'mice',
    foot: 'feet',
    tooth: 'teeth',
    goose: 'geese',
    criterion: 'criteria',
    medium: 'media',
    matrix: 'matrices',
    vertex: 'vertices',
    quiz: 'quizzes',
  }),
);

const UNCOUNTED =
  /^(sheep|fish|deer|(meta)?data|media|people|children|staff|feedback|equipment|information|software|hardware|money|music|aircraft)$/;

/** The first that fits is used. */
const ENDINGS: readonly (readonly [RegExp, string])[] = [
  [/(?<=s|x)is$/, 'es'],
  [/(?<=^(?:epoch|stomach|monarch|tech))$/, 's'],
  [/(?<=ss|us|is|x|z|ch|sh|alias|canvas|atlas|^gas|^lens|hero|potato|tomato|echo)$/, 'es'],
  [/(?<=[^aeiou]|qu)y$/, 'ies'],
  [/(?<=kni|wi|li)fe$|(?<=lea|loa|thie|shel|hal|cal|wol|scar)f$/, 'ves'],
  [/(?<!s)$/, 's'],
];

function pluralOf(word: string): string {
  const rule = UNCOUNTED.test(word) ? undefined : ENDINGS.find(([ending]) => ending.test(word));
  return IRREGULAR.get(word) ?? (rule ? word.replace(...rule) : word);
}

export function namesOf(name: string, plural?: string): Names {
  for (const each of [name, plural ?? name]) {
    if (!/^[a-z][\w -]{0,62}$/i.test(each)) {
      throw new UsageError(
        `"${each}" cannot name a model. Use up to 63 ASCII letters and digits, as in BlogPost.`,
      );
    }
  }
  const one = snakeCase(name).replaceAll('_', ' ');
  const many = plural ? snakeCase(plural).replaceAll('_', ' ') : one.replace(/\w+$/, pluralOf);
  const model = name
    .split(/[ _-]+/)
    .map(capitalised)
    .join('');
  return { model, one, many, collection: many.replaceAll(' ', '-') };
}
