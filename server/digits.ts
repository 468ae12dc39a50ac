// A client may send more digits than a double holds. They are kept beside the number, for a column that has room for them.

/** On a list or object: by key, how its rounded numbers were written. A spread copies a symbol, and JSON leaves it out. */
const AS_WRITTEN = Symbol('as written')

type Holder = Record<string, unknown> & { [AS_WRITTEN]?: Map<string, string> }

/** Whether a double would round the number that the text spells. */
export function losesDigits(text: string): boolean {
  const digitsOf = (it: string): string => /[1-9](\d*[1-9])?/.exec(it.replace(/e.*|\./gi, ''))?.[0] ?? ''
  return !Number.isNaN(Number(text)) && digitsOf(text) !== digitsOf(String(Number(text)))
}

export function noteDigits(holder: object, key: string, text: string): void {
  const texts = ((holder as Holder)[AS_WRITTEN] ??= new Map())
  texts.set(key, text)
}

/** The member, or its text if it is a number that has lost digits and has not been changed since. */
export function exactMember(holder: object, key: string): unknown {
  const value = (holder as Holder)[key]
  const text = (holder as Holder)[AS_WRITTEN]?.get(key)
  return text !== undefined && Number(text) === value ? text : value
}

/** Notes the lost digits of each number in `copy`, which was made from the number or text at its place in `original`. */
export function carryDigits(original: unknown, copy: unknown): void {
  if (!isContainer(original) || !isContainer(copy)) return
  for (const [key, value] of Object.entries(copy)) {
    const sent = exactMember(original, key)
    if (typeof value !== 'number') carryDigits(sent, value)
    else if (typeof sent === 'string' && losesDigits(sent.trim())) noteDigits(copy, key, sent.trim())
  }
}

/** An upload, a date or bytes hold no numbers that a client wrote. */
function isContainer(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false
  return Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value) as object)
}
