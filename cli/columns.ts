/** Lays rows out in columns. Anyone who can submit a job names it and its metrics, so cells get no say over the terminal. */
export function columns(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, { length }] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, length);
  }
  const padded = (cell: string, column: number): string => cell.replace(/\p{Cc}/gu, "?").padEnd(widths[column] ?? 0);
  return rows.map((row) => row.map(padded).join("  ").trimEnd()).join("\n");
}
