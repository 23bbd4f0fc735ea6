/**
 * Holds one resource, such as a client or a model, for all the steps of a worker. `create` runs on the first call, so
 * never at submission. If it throws or rejects, the next call tries again.
 */
export function shared<T>(create: () => T): () => T {
  let held: { readonly resource: T } | undefined;
  return () => {
    if (held) return held.resource;
    const resource = create();
    held = { resource };
    if (resource instanceof Promise) {
      // The caller sees the rejection through the promise that it is given.
      resource.catch(() => {
        held = undefined;
      });
    }
    return resource;
  };
}
