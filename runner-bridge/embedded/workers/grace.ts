/** Waits for `ending` to settle either way, but no longer than `graceMs`. */
export async function withinGrace(ending: Promise<unknown>, graceMs: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise((resolve) => {
    timer = setTimeout(resolve, graceMs);
  });
  await Promise.race([ending.catch(() => {}), expired]);
  clearTimeout(timer);
}
