const MILLISECONDS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  y: 365 * 86_400_000,
}
const BYTES: Record<string, number> = { '': 1, b: 1, kb: 1024, mb: 1024 ** 2, gb: 1024 ** 3 }

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{0,2})$/.exec(text.trim().toLowerCase()) ?? []
  const factor = units[unit]
  return amount === undefined || factor === undefined ? undefined : Math.round(Number(amount) * factor)
}

/** `500ms`, `10s`, `1m`, `2h`, `1d` or `1y` in milliseconds. Zero needs no unit. */
export function parseDuration(text: string): number | undefined {
  return text.trim() === '0' ? 0 : parseQuantity(text, MILLISECONDS)
}

/** Timers cannot count further. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1

/** Nothing for zero, or for more than a timer can count. */
export function parseTimerDuration(text: string): number | undefined {
  const milliseconds = parseDuration(text) ?? 0
  return milliseconds > 0 && milliseconds <= LONGEST_TIMER_MS ? milliseconds : undefined
}

/** `2048`, `10kb`, `2mb` or `1gb` in bytes. */
export function parseSize(size: string | number): number | undefined {
  return parseQuantity(String(size), BYTES)
}

export function formatSize(bytes: number): string {
  const unit = ['gb', 'mb', 'kb'].find((name) => bytes > 0 && bytes % BYTES[name]! === 0)
  return unit ? `${bytes / BYTES[unit]!} ${unit.toUpperCase()}` : `${bytes} bytes`
}

/** `true false 1 0 on off yes no`, in any letter case. */
export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase()
  if (['true', '1', 'on', 'yes'].includes(word)) return true
  return ['false', '0', 'off', 'no'].includes(word) ? false : undefined
}
