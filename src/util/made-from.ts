// Lets start-up check the options that a factory such as `throttle()` was given.
const given = new WeakMap<object, object>();

export function madeFrom<Made extends object>(options: object, made: Made): Made {
  given.set(made, options);
  return made;
}

export const optionsBehind = (made: unknown): object | undefined => given.get(made as object);
