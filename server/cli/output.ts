import { printable } from '../diagnostics/format.js'
import { stringify } from '../json.js'

export function printJson(value: unknown): void {
  console.log(stringify(value, 2))
}

/** Rows with their columns aligned. */
export function printTable(rows: string[][]): void {
  const widths: number[] = []
  for (const row of rows) row.forEach(({ length }, at) => (widths[at] = Math.max(widths[at] ?? 0, length)))
  const lines = rows.map((row) => row.map((cell, at) => printable(cell).padEnd(widths[at]!)).join('  '))
  console.log(lines.map((line) => line.trimEnd()).join('\n'))
}
