const PARAMETER = /\{([^}]*)\}/g;

/** The names of a template's parameters, in order: `/pets/{id}` has `id`. */
export function namesInTemplate(template: string): string[] {
  return Array.from(template.matchAll(PARAMETER), (match) => match[1]!);
}

/** Equal for templates that differ only in their parameters' names, or in a slash at the end. */
export function shapeOf(template: string): string {
  return template.replace(PARAMETER, '{}').replace(/\/$/, '');
}

/** The last segment without a parameter: `pets` in `/shops/{shop}/pets/{id}`. */
export function lastFixedSegment(template: string): string | undefined {
  return template.split('/').findLast((segment) => segment !== '' && !segment.includes('{'));
}
