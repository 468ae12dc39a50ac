import type Sqlite from 'better-sqlite3'
import type { TextSql } from '../dialect.js'

const LOWER = 'waybill_lower'

/** SQLite's own `lower` knows only ASCII. */
export function addTextFunctions(connection: Sqlite.Database): void {
  // The other databases take letter by letter, while JavaScript has rules for these two by their neighbours.
  const lower = (text: string): string => text.replaceAll('Σ', 'σ').replaceAll('İ', 'i').toLowerCase()
  connection.function(LOWER, { deterministic: true }, (text) =>
    typeof text === 'string' ? lower(text) : text,
  )
}

export const TEXT: TextSql = {
  exact: (text) => `${text} collate binary`,

  folded(text) {
    const inJavaScript = `${LOWER}(cast(${text} as text))`
    // A placeholder can stand only once. For a column, the call is saved on every row that is ASCII.
    if (text.includes('?')) return inJavaScript
    return `(case when length(${text}) = length(cast(${text} as blob)) then lower(${text}) else ${inJavaScript} end)`
  },

  position: 'instr',
  exactSkipsIndex: false,
}
