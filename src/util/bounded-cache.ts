/** Remembers what `make` gives for up to `capacity` texts, and then forgets the oldest. */
export function boundedCache<Value>(
  capacity: number,
  make: (text: string) => Value,
): (text: string) => Value {
  const values = new Map<string, Value>();
  return (text) => {
    let value = values.get(text);
    if (value === undefined) {
      value = make(text);
      if (values.size >= capacity) values.delete(values.keys().next().value!);
      values.set(text, value);
    }
    return value;
  };
}
