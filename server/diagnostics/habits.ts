// Waybill's spelling of what people write out of the habits of Laravel, Rails or Express.

/** `OrderItem` gives `order_item`, and `HTTPLog` gives `http_log`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|[- ]+/gu, '_').toLowerCase()
}

const LONGEST_NAME = 200

/**
 * The dotted name for `UsersController@show`, `[UsersController::class, show]`, `users#show`, `users/show` and their
 * like. Nothing for what is none of these.
 */
export function dottedSpellingOf(written: unknown): string | undefined {
  const parts = [written].flat()
  if (parts.length > 2 || !parts.every((part) => typeof part === 'string')) return undefined
  const text = parts
    .join('@')
    .replace(/::class|^\\?App\\Http\\Controllers\\|^(\.\/)?handlers\/|\.[jt]s\b/g, '')
  const steps = text.split(/::|[@#./\\:]/)
  if (text.length > LONGEST_NAME || !steps.every((step) => /^\p{L}[\p{L}\d_-]*$/u.test(step))) {
    return undefined
  }
  const moduleOf = (step: string): string => snakeCase(step).replace(/(?<=.)_controller$/, '')
  const last = steps.pop()!
  const dotted = [...steps.map(moduleOf), /^\p{Lu}|Controller$/u.test(last) ? moduleOf(last) : last].join('.')
  return dotted === written ? undefined : dotted
}

/** For middleware that is written `name:arguments`. `isBuiltIn` is false where the app has its own of that name. */
export function hintForArguments(name: string, given: string, isBuiltIn: boolean): string {
  const [first = '', second = '1'] = given.split(',').map((part) => part.trim())
  if (isBuiltIn && name === 'throttle') {
    const options = /^\d+ \d+$/.test(`${first} ${second}`) ? `${first}, per: ${second}m` : '60, per: 1m'
    return `write \`{ throttle: { limit: ${options} } }\``
  }
  if (isBuiltIn && name === 'auth') {
    return `write \`{ auth: { via: [${first === 'web' ? 'session' : 'token'}] } }\``
  }
  const mapping = `options are a mapping: \`{ ${name}: { option: value } }\``
  return isBuiltIn ? mapping : `${mapping}, which the middleware's \`create(options)\` gets`
}

/** The parameters with which Express and Fastify call a function. The compiler may have numbered them. */
const EXPRESS_PARAMETERS =
  /^[^(=]*\(\s*(?:_?err(?:or)?\d*,\s*)?(?:[\w$]+|\{[^}]*\}),\s*_?(?:res|response|reply)\d*\s*[,)]/

export function takesExpressParameters(run: (...values: never[]) => unknown): boolean {
  return run.length >= 2 && EXPRESS_PARAMETERS.test(Function.prototype.toString.call(run))
}
