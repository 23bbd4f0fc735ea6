/** Like `Promise.all`, but a failure waits for the others, so that a retry never races with what is left of them. */
export async function settleAll(attempts: readonly Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(attempts)) if (result.status === "rejected") throw result.reason;
}
