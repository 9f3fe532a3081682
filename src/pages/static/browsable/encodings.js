// Writes the values of a form as the pairs of a query, as multipart, or as a merge patch.

export const isObject = (value) =>
  typeof value === 'object' && value !== null && !(value instanceof Blob);

const isRecord = (value) => isObject(value) && !Array.isArray(value);

export const holdsFile = (value) =>
  value instanceof Blob || (isObject(value) && Object.values(value).some(holdsFile));

/** A value as the pairs of a form or a query, with brackets for what is nested. */
export function pairsOf(name, value) {
  if (!isObject(value)) return [[name, value ?? '']];
  if (Array.isArray(value) && value.length === 0) return [[name, '']];
  return Object.entries(value).flatMap(([key, member]) =>
    pairsOf(Array.isArray(value) && !isObject(member) ? name : `${name}[${key}]`, member),
  );
}

const quoted = (name) => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

/** The headers and content of a value's parts. Only what holds a file is taken apart. */
function partsOf(name, value) {
  const part = (more, type, content) => [
    [
      `Content-Disposition: form-data; name=${quoted(name)}${more}\r\nContent-Type: ${type}`,
      content,
    ],
  ];
  if (value instanceof Blob) {
    return part(
      `; filename=${quoted(value.name)}`,
      value.type || 'application/octet-stream',
      value,
    );
  }
  if (!holdsFile(value)) return part('', 'application/json', JSON.stringify(value));
  return Object.entries(value).flatMap(([key, member]) =>
    partsOf(Array.isArray(value) ? name : `${name}[${key}]`, member),
  );
}

/**
 * Values go as JSON parts, because text has no null, no empty list and no types. `FormData` cannot
 * write those: it gives a filename to each part that has a type.
 */
export function multipartOf(values) {
  const boundary = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const pieces = Object.entries(values)
    .flatMap((member) => partsOf(...member))
    .flatMap(([headers, content]) => [`--${boundary}\r\n${headers}\r\n\r\n`, content, '\r\n']);
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    body: new Blob([...pieces, `--${boundary}--\r\n`]),
  };
}

/** In a merge patch null removes a member, so a null that is to stay is left out. */
export function mergePatchOf(before, after) {
  if (!isRecord(before) || !isRecord(after)) return after;
  const held = new Map(Object.entries(before));
  const removed = [...held.keys()].filter((name) => !Object.hasOwn(after, name));
  const sent = Object.entries(after).filter(
    ([name, value]) => value !== null || held.get(name) !== null,
  );
  return Object.fromEntries([
    ...sent.map(([name, value]) => [name, mergePatchOf(held.get(name), value)]),
    ...removed.map((name) => [name, null]),
  ]);
}
