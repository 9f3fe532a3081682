import { camelCase } from '../util/case.js';
import { capitalised } from '../util/text.js';

/** What `blog-posts.ts`, `blog_posts` and `blogPosts` have in common. */
export function groupKey(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]+/gu, '');
}

export interface GroupAndAction {
  readonly group: string;
  readonly action: string;
}

/** Every way to read an operationId as a viewset and an action, the longest action first. */
export function splitsOf(operationId: string): GroupAndAction[] {
  const hasStrongSeparator = /[./]/.test(operationId);
  const pieces = operationId.split(hasStrongSeparator ? /[./]/ : /[_-]/);
  const splits: GroupAndAction[] = [];
  // From the end, so that each piece is read once: generated ids have a dozen of them.
  for (let end = operationId.length, action = ''; pieces.length > 1;) {
    const piece = pieces.pop()!;
    const words = /^[a-z\d]*$/.test(piece) ? piece : camelCase(piece);
    action = words ? words + capitalised(action) : action;
    end -= piece.length + 1;
    if (end > 0 && action) splits.unshift({ group: operationId.slice(0, end), action });
  }
  return splits;
}
