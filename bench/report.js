export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2
}

export function rounded(value, digits = 0) {
  return value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })
}

/** The median, then the lowest and the highest. */
export function spread(values, digits = 0) {
  return `${rounded(median(values), digits)} (${rounded(Math.min(...values), digits)}–${rounded(Math.max(...values), digits)})`
}

/** Prints Markdown, a row as soon as it is measured. */
export function printRow(...cells) {
  console.log(`| ${cells.join(' | ')} |`)
}

export function printHead(...cells) {
  console.log()
  printRow(...cells)
  printRow(...cells.map(() => '---'))
}
