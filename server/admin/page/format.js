const COMPACT = new Intl.NumberFormat(undefined, { notation: 'compact', maximumFractionDigits: 1 })
const HASH_SHOWN = 8

export const shortHash = (hash) => hash.slice(0, HASH_SHOWN)

export function amount(number) {
  return number < 100_000 ? number.toLocaleString() : COMPACT.format(number)
}

export function counted(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? '' : 's'}`
}

export function duration(milliseconds) {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(1)} s`
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`
}

/** With the date only if that is not today's. */
export function moment(time) {
  const date = new Date(time)
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString()
}
