import type { RequestContext } from '../../../core/request-context.js';
import { relationChoices } from '../../../models/relation-choices.js';
import { attempt } from '../visit.js';
import type { Option } from './controls.js';

/** A relation to more rows than these is typed, not picked. */
const MAX_CHOICES = 200;

/** The rows that a property may name, if it is a relation to few enough that the caller can list. */
export const relationOptions = (ctx: RequestContext, name: string): Promise<Option[] | undefined> =>
  attempt(ctx, () => relationChoices(ctx, name, MAX_CHOICES));
