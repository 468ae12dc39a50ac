export const MAX_FILE_BYTES = 3 * 1024 * 1024
export const MAX_ROUTES = 50_000
/** Groups and includes inside each other. */
export const MAX_DEPTH = 100
/** Values once every alias is written out. */
export const MAX_VALUES = 5_000_000
/** Lists and mappings inside each other: room for the deepest groups, well short of the stack's end. */
export const MAX_NESTING = 400
