// Caches, and maps of lists.
/** Makes something once for each object, on first use, and keeps it for as long as the object lives. */
export function perObject<Key extends object, Value>(
  make: (key: Key) => Value,
): (key: Key) => Value {
  const made = new WeakMap<Key, Value>();
  return (key) => {
    let value = made.get(key);
    if (value === undefined && !made.has(key)) made.set(key, (value = make(key)));
    return value as Value;
  };
}

/** The same for two arguments. The second is one of a few, such as a model or an action's name. */
export function perPair<First extends object, Second, Value>(
  make: (first: First, second: Second) => Value,
): (first: First, second: Second) => Value {
  const madeFor = perObject<First, Map<Second, Value>>(() => new Map());
  return (first, second) => {
    const made = madeFor(first);
    if (!made.has(second)) made.set(second, make(first, second));
    return made.get(second) as Value;
  };
}

/** Appends to the list under `key`, which it starts if there is none. */
export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

interface Cache<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** What the cache holds under `key`, made and put there if need be. */
export function remember<Key, Value>(cache: Cache<Key, Value>, key: Key, make: () => Value): Value {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = make()));
  return value;
}

/** The items by the key that each gives, in the order in which the keys first occur. */
export function groupBy<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}
