// Property names are the only text from users or from data that reaches generated code, and they all pass through here.

/** `name` as a string literal. */
export function quoted(name: string): string {
  return JSON.stringify(name);
}

/** `name` as a key in an object literal, where a plain `"__proto__"` would set the prototype. */
export function literalKey(name: string): string {
  return name === "__proto__" ? `[${quoted(name)}]` : quoted(name);
}

/** Runs generated `body` as a strict function in which each property of `scope` is a variable. */
export function evaluate<T>(scope: Readonly<Record<string, unknown>>, body: string): T {
  return new Function("scope", `"use strict"; const { ${Object.keys(scope).join(", ")} } = scope;\n${body}`)(scope);
}

/** Sets a property as data, even one called `__proto__`. */
export function setProperty(record: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") record[name] = value;
  else Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
}
