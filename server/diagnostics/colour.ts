const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 }

export type Style = keyof typeof CODES

/** The text must be `printable` already. */
export type Paint = (style: Style, text: string) => string

export const unpainted: Paint = (_style, text) => text

const painted: Paint = (style, text) => `\x1b[${CODES[style]}m${text}\x1b[0m`

export function isColourForced(): boolean {
  const { FORCE_COLOR } = process.env
  return FORCE_COLOR !== undefined && FORCE_COLOR !== '0' && FORCE_COLOR !== 'false'
}

/** As in Node, `FORCE_COLOR` wins over `NO_COLOR`. */
export function paintFor(stream: { isTTY?: boolean }): Paint {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env
  if (FORCE_COLOR !== undefined) return isColourForced() ? painted : unpainted
  return stream.isTTY && !NO_COLOR && TERM !== 'dumb' ? painted : unpainted
}
