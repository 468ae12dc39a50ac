// The compiler renames what would collide in one script, and calls a helper to give functions their names back.
// A function that is turned to text, as for `page.evaluate`, must not depend on it, so each call is spelt out.

const HELPER = '/* @__PURE__ */ __name('
const SPELT_OUT = '((f,value)=>({}).constructor.defineProperty(f,"name",{value,configurable:true}))('
const AS_EXPRESSION = /\/\* @__PURE__ \*\/ __name\((?=\(|async\b|function\b|class\b)/g
const AS_STATEMENT = /^( *)__name\((?=[\p{ID_Continue}$\\{}]+, ".*"\);$)/gmu

export function withoutNameHelper(script: string): string {
  return script.replace(AS_EXPRESSION, SPELT_OUT).replace(AS_STATEMENT, `$1;${SPELT_OUT}`)
}

/** The column that the source map knows for one in the changed script. */
export function columnBefore(line: string, column: number): number {
  const calls = line.slice(0, column).split(SPELT_OUT).length - 1
  return Math.max(0, column - calls * (SPELT_OUT.length - HELPER.length))
}
