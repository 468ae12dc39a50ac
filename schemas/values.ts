/** A `title` finishes the sentence "… must be", in diagnostics. */
export const dottedName = {
  title: 'a dotted name such as `users.show`, with no placeholder',
  type: 'string',
  pattern: '^[^\\s./\\\\{}]+(\\.[^\\s./\\\\{}]+)*$',
} as const

export const text = { type: 'string', minLength: 1 } as const

/** One value, or a list of them. */
export const names = { type: ['string', 'array'], items: text } as const

export const duration = {
  title: 'a duration such as `30s` or `1h`',
  type: 'string',
  pattern: '^\\d+(\\.\\d+)?(ms|s|m|h|d|y)$|\\$\\{',
} as const
