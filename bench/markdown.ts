/** Prints rows as a Markdown table. Columns that hold figures are set flush right. */
export function printMarkdown(rows: Record<string, string | number>[]): void {
  const columns = Object.keys(rows[0]).map((head) => {
    const cells = rows.map((row) => String(row[head]));
    const width = Math.max(3, head.length, ...cells.map((cell) => cell.length));
    return cells.every((cell) => /^\d/.test(cell) && !cell.includes(" × "))
      ? [head, ":".padStart(width, "-"), ...cells].map((cell) => cell.padStart(width))
      : [head, "-".repeat(width), ...cells].map((cell) => cell.padEnd(width));
  });
  const lines = columns[0].map((_, i) => `| ${columns.map((column) => column[i]).join(" | ")} |`);
  console.log(`\n${lines.join("\n")}\n`);
}

/** Three significant digits, with no exponent. */
export const figure = (value: number): string =>
  value.toLocaleString("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

export const percent = (share: number | null): string =>
  share === null ? "none" : `${(100 * share).toFixed(1)}%`;
