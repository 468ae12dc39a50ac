import {
  Composer,
  Lexer,
  Parser,
  type CST,
  type Document,
  type ParsedNode,
  type YAMLError,
  type YAMLSeq,
} from 'yaml'
import { MAX_MISTAKES, MAX_NESTING } from './limits.js'

// The library's own check for repeated keys takes quadratic time.
const OPTIONS = { uniqueKeys: false, intAsBigInt: true, resolveKnownTags: false }

const BATCH = 64
/** The parser may still move comments between the last items of a list. */
const OPEN_ITEMS = 3

export interface Syntax {
  documents: { contents: ParsedNode | null; problems: YAMLError[] }[]
  /** The first items of long lists, by the list's offset. Its node has only the rest. */
  earlierItems: Map<number, ParsedNode[]>
  /** Where the text nests too deep, and reading it was given up. */
  tooDeepAt?: number
}

/**
 * Parses YAML as `parseAllDocuments` does, but turns the items of a long list into nodes as it goes.
 * Tokens weigh several times as much as nodes, and those of a whole file would fill a small heap.
 */
export function readDocuments(text: string): Syntax {
  const [parser, composer] = [new Parser(), new Composer(OPTIONS)]
  const syntax: Syntax = { documents: [], earlierItems: new Map() }
  // A directive changes how values read, and a batch would not know of it.
  const batches = !/^%/m.test(text)
  let batchProblems: YAMLError[] = []
  const batchProblemsByDocument: YAMLError[][] = []
  let mistakes = 0
  const keep = (composed: Iterable<Document.Parsed>): void => {
    for (const document of composed) {
      const problems = problemsOf(document).concat(batchProblemsByDocument.shift() ?? [])
      syntax.documents.push({ contents: document.contents, problems })
      if (problems.length > 0) mistakes++
    }
  }
  const collect = (token: CST.Token): void => {
    if (token.type === 'error') mistakes++
    if (token.type === 'document') {
      batchProblemsByDocument.push(batchProblems)
      batchProblems = []
    }
    keep(composer.next(token))
  }

  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) collect(token)
    if (parser.stack.length > MAX_NESTING + 2) return { ...syntax, documents: [], tooDeepAt: parser.offset }
    if (mistakes + batchProblems.length > MAX_MISTAKES) break
    const list = parser.stack.at(-1)
    if (!batches || list?.type !== 'block-seq' || list.items.length < BATCH + OPEN_ITEMS) continue

    const value = { ...list, items: list.items.splice(0, BATCH) }
    const [batch] = new Composer(OPTIONS).compose([
      { type: 'document', offset: list.offset, start: [], value },
    ])
    const { items } = batch!.contents as YAMLSeq.Parsed<ParsedNode>
    if (!syntax.earlierItems.has(list.offset)) syntax.earlierItems.set(list.offset, [])
    syntax.earlierItems.get(list.offset)!.push(...items)
    batchProblems = batchProblems.concat(problemsOf(batch!))
  }
  for (const token of parser.end()) collect(token)
  keep(composer.end(true, text.length))
  return syntax
}

/** A tag that is not understood is only a warning to the library, which then drops it. */
function problemsOf({ errors, warnings }: Record<'errors' | 'warnings', YAMLError[]>): YAMLError[] {
  return errors.concat(warnings.filter(({ code }) => code.startsWith('TAG')))
}
