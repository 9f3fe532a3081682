export const string = { type: 'string' };
export const integer = { type: 'integer' };
export const boolean = { type: 'boolean' };
export const binary = { type: 'string', format: 'binary' };

export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

export const listOf = (items: object, more?: object) => ({ type: 'array', items, ...more });
