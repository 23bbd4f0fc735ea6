/** Listens until the returned function is called. Each job listens, so many at once are no leak for Node to warn of. */
export function onProcessEvent(event: "exit" | "beforeExit", listener: () => void): () => void {
  function allow(more: number): void {
    const limit = process.getMaxListeners();
    // 0 means no limit.
    if (limit > 0) process.setMaxListeners(limit + more);
  }
  allow(1);
  process.on(event, listener);
  let isListening = true;
  return () => {
    if (isListening) allow(-1);
    isListening = false;
    process.off(event, listener);
  };
}
