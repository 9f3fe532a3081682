import type { RequestContext } from '../../../core/request-context.js';
import { relationChoices } from '../../../models/relation-choices.js';
import { optionalPart } from '../visit.js';
import type { SelectOption } from './form-control.js';

/** A relation with more rows than this gets a text input instead of a list of options. */
const MAX_CHOICES = 200;

/** The options for a relation property, if the caller may list its rows and they are few enough. */
export const relationOptions = (
  ctx: RequestContext,
  name: string,
): Promise<SelectOption[] | undefined> =>
  optionalPart(ctx, () => relationChoices(ctx, name, MAX_CHOICES));
