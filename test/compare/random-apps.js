import fc from 'fast-check'

/** Each guard lets in a request that has a header of its name, and each handler says who it is. */
export const CODE = {
  'handlers/h.ts': ['one', 'two', 'three']
    .map((name) => `export const ${name} = (ctx) => { ctx.set('x-handler', '${name}'); return 'in' }`)
    .join('\n'),
  'handlers/may.ts': `export const a = (ctx) => !!ctx.get('may-a')\nexport const b = (ctx) => !!ctx.get('may-b')`,
  'handlers/middleware/auth.ts': `export default (ctx, next) => ctx.get('auth') ? next() : void (ctx.status = 401)`,
  'handlers/middleware/can.ts': `export const create = ({ role }) => (ctx, next) => ctx.get('role') === role ? next() : void (ctx.status = 403)`,
}

export const handler = fc.constantFrom('h.one', 'h.one', 'h.one', 'h.two', 'h.three')
export const method = fc.constantFrom('get', 'get', 'post', 'post', 'any', 'head')

const inner = (at) => fc.constantFrom('a', 'a', 'b', 'a.x', `{p${at}}`, `{p${at}}.x`, `a{p${at}}`)
export const prefix = fc
  .tuple(inner(0), inner(1), fc.nat(2))
  .map(([one, two, length]) => [one, two].slice(0, length))
export const path = fc
  .tuple(prefix, fc.constantFrom([], [], [], ['{*rest}'], ['{*rest?}'], ['{last?}']))
  .map((parts) => `/${parts.flat().join('/')}`)

const TEXTS = ['a', 'b', 'a.x', 'z', 'z.x', 'az']
/** Every kind of URL that those paths can tell apart. */
export const URLS = [
  '/',
  ...TEXTS.flatMap((one) => [
    `/${one}`,
    ...TEXTS.flatMap((two) => [`/${one}/${two}`, `/${one}/${two}/z`]),
    `/${one}//z`,
  ]),
  '//z',
  '/%61/',
  '/a/a/z/z',
]

/** Drops the routes that would be a conflict, and so keep the table from loading. */
export function withoutRivals(routes) {
  const taken = new Set()
  return routes.filter((route) => {
    const [verb, written] = Object.entries(route)[0]
    const plain = written.replace(/\{(\*?)\w+/g, '{$1')
    const shapes = [plain.replace('?', ''), plain.replace(/\/\{\*?\?\}$/, '') || '/'].map(
      (it) => `${verb} ${it}`,
    )
    if (shapes.some((shape) => taken.has(shape))) return false
    for (const shape of shapes) taken.add(shape)
    return true
  })
}
