/** Gives a stand-in for an object, and the names of the properties that are read through it. */
export function watchReads<Target extends object>(
  target: Target,
): { watched: Target; read: ReadonlySet<string> } {
  const read = new Set<string>();
  const watched = new Proxy(target, {
    get(own, name) {
      if (typeof name === 'string') read.add(name);
      return Reflect.get(own, name) as unknown;
    },
  });
  return { watched, read };
}
