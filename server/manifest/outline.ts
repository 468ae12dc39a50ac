import { CST, Lexer } from 'yaml'

/** A list or a mapping that is open at some place in the text. */
export interface Collection {
  isList: boolean
  /** Its column. Absent between brackets. */
  indent?: number
  /** The key whose value is being read. */
  key?: string
  /** The item that was announced by `-`, `[` or `,` has not begun yet. */
  awaitsItem: boolean
}

/** What an outline tells of. `open` holds the collections around that place, outermost first. */
export interface OutlineStep {
  kind: 'item' | 'key'
  offset: number
  open: readonly Collection[]
}

const UNSEEN = ['space', 'comment', 'byte-order-mark', 'doc-mode', 'directive-line', 'flow-error-end']

/**
 * Follows the lists and mappings of YAML text by its tokens alone, several times as fast as parsing it.
 * It finds no mistakes, and may misjudge text that has some.
 */
export function* outline(text: string): Generator<OutlineStep> {
  const open: Collection[] = []
  let [offset, lineStart] = [0, 0]
  let [isScalar, isLineBlank] = [false, true]
  /** Where the value that may turn out to be a key begins, with any anchor before it. */
  let nodeStart: number | undefined
  let scalar = ''

  for (const lexeme of new Lexer().lex(text)) {
    const type: string | null = isScalar ? 'text' : CST.tokenType(lexeme)
    isScalar = type === 'scalar'
    const start = offset
    if (type !== 'scalar' && type !== 'doc-mode' && type !== 'flow-error-end') offset += lexeme.length
    if (type === 'newline' || lexeme.endsWith('\n')) {
      lineStart = offset
      isLineBlank = true
      nodeStart = undefined
    }
    if (isScalar || lineStart === offset || UNSEEN.includes(type!)) continue
    if (type === 'doc-start' || type === 'doc-end') {
      open.length = 0
      continue
    }

    if (isLineBlank) closeBlocks(open, start - lineStart, type === 'seq-item-ind')
    isLineBlank = false
    const inner = open.at(-1)
    const isInBrackets = inner !== undefined && inner.indent === undefined
    if (inner?.awaitsItem && type !== 'flow-seq-end') {
      inner.awaitsItem = false
      yield { kind: 'item', offset: start, open }
    }
    nodeStart ??= start

    if (type === 'seq-item-ind') {
      enterBlock(open, true, start - lineStart).awaitsItem = true
      nodeStart = undefined
    } else if (type === 'map-value-ind') {
      const mapping = isInBrackets ? inner : enterBlock(open, false, nodeStart - lineStart)
      mapping.key = scalar
      yield { kind: 'key', offset: nodeStart, open }
    } else if (type === 'flow-seq-start' || type === 'flow-map-start') {
      open.push({ isList: lexeme === '[', awaitsItem: lexeme === '[' })
      nodeStart = undefined
    } else if (type === 'flow-seq-end' || type === 'flow-map-end') {
      if (isInBrackets) open.pop()
    } else if (type === 'comma') {
      if (inner) inner.awaitsItem = inner.isList
      nodeStart = undefined
    } else {
      scalar = type === 'text' ? lexeme : lexeme.slice(1, -1)
    }
  }
}

/** A line ends the collections that are indented further. A list may be indented no further than its key. */
function closeBlocks(open: Collection[], column: number, startsItem: boolean): void {
  for (let inner = open.at(-1); inner?.indent !== undefined; inner = open.at(-1)) {
    const hasEnded = inner.indent > column || (inner.indent === column && inner.isList && !startsItem)
    if (!hasEnded) return
    open.pop()
  }
}

function enterBlock(open: Collection[], isList: boolean, indent: number): Collection {
  const inner = open.at(-1)
  if (inner?.isList !== isList || inner.indent !== indent) open.push({ isList, indent, awaitsItem: false })
  return open.at(-1)!
}
