/** A job's options under their plain names, from any of the shapes in which runners pass them on. */
export function plainOptions(provided: Readonly<Record<string, unknown>>): Record<string, unknown> {
  const { options: nested, ...flat } = provided;
  const entries = [
    ...(typeof nested === "object" && nested !== null ? Object.entries(nested) : []),
    ...Object.entries(flat),
  ];
  return Object.fromEntries(entries.map(([key, value]) => [/^beam:option:(.+):v1$/.exec(key)?.[1] ?? key, value]));
}

/** An option that holds a positive number, which Beam's SDKs send as text. */
export function numberOption(options: Readonly<Record<string, unknown>>, name: string, fallback: number): number {
  const value = Number(options[name]);
  return value > 0 ? value : fallback;
}
