export const MAX_FILE_BYTES = 3 * 1024 * 1024
export const MAX_ROUTES = 50_000
export const TOO_MANY_ROUTES = 'the app has more routes than the limit of 50,000'
/** Groups and includes inside each other. */
export const MAX_DEPTH = 100
/** Values once every alias is written out. */
export const MAX_VALUES = 5_000_000
/** Lists and mappings inside each other: room for the deepest groups, well short of the stack's end. */
export const MAX_NESTING = 400
/** Past this many syntax errors, a file is something else than YAML, and is not read further. */
export const MAX_MISTAKES = 100
