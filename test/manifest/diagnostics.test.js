import { expect } from 'chai'
import { problemOf, problemsOf } from '../support/app.js'

const code = {
  'handlers/users.ts': 'export const show = () => {}\nexport const limit = 5',
  'handlers/middleware/auth.ts': 'export default (ctx, next) => next()',
}
const route = (fields) => `routes:\n  - { ${fields} }`
const ok = 'respond: {}'

describe('diagnostics', () => {
  for (const [manifest, place, ...pieces] of [
    [route('get: /users/{id}, handler: users.show'), '2:12 YAML_UNQUOTED', 'quote the path: "/users/{id}"'],
    [
      route('post: /books/{{id}}/borrow, expect: { status: 200 }'),
      '2:13 YAML_UNQUOTED',
      '"/books/{{id}}/borrow"',
    ],
    [route('get: /, respond: { text: ${NAME} }'), '2:32 YAML_UNQUOTED', 'quote the value'],
    ['routes:\n\t- get: /', '2:1 YAML_TAB', 'tab'],
    ['routes:\n  - get: /\n     handler: users.show', '2:10 YAML_SYNTAX', 'indentation'],
    ['routes:\n  - get: /\n    respond: {}\n    get: /b', '4:5 DUPLICATE_KEY', '`get`', 'line 2'],
    ['routes: *nowhere', '1:9 YAML_ALIAS', '&nowhere'],
    ['routes: &a [*a]', '1:13 YAML_ALIAS', 'its own anchor'],
    ['routes: !!js/function x', '1:9 YAML_SYNTAX', 'tag'],
    ['- get: /', '1:1 BAD_VALUE', 'must be a mapping, but is a list'],
    ['version: 2', '1:10 BAD_VALUE', '`version` must be `1`'],
    ['rotes: []', '1:1 UNKNOWN_KEY', 'did you mean `routes`?'],
    [route(`get: /, ${ok}, midleware: [auth]`), '2:28 UNKNOWN_KEY', 'did you mean `middleware`?'],
    [route('get: /, hander: users.show'), '2:15 UNKNOWN_KEY', 'did you mean `handler`?'],
    [route(`get: /, ${ok}, middleware: `), '2:28 BAD_VALUE', 'is empty'],
    [route('get: /, respond: { status: 99 }'), '2:34 BAD_VALUE', 'from 200 to 599, but is `99`'],
    [route('get: /, respond: { text: a, json: b }'), '2:35 CONFLICTING_KEYS', 'one body'],
    [route('get: /, respond: { headers: { A: "1\\nB: 2" } }'), '2:37 BAD_HEADER', 'line break'],
    [
      route(`group: /, params: { idd: i32 }, routes: [{ get: "/{id}", ${ok} }]`),
      '2:27 UNKNOWN_PARAM',
      'did you mean `id`?',
    ],
    [
      'routes:\n  - group: /admin\n    routes:\n  - { get: /a, respond: {} }',
      '3:5 BAD_VALUE',
      'indented below the group',
    ],
    ['routes:\n  - get: "/a\n    respond: {}\n', '2:10 YAML_SYNTAX', 'closing'],
    ['routes:\n\u00A0\u00A0- get: /a', '2:1 YAML_SYNTAX', 'no-break space'],
    ['globalMiddleware: logger, timing', '1:19 UNKNOWN_MIDDLEWARE', '[logger, timing]'],
    ['globalMiddleware: { bearer: { tokens: $TOKEN } }', '1:31 BAD_PLACEHOLDER', '`${TOKEN}`'],
    [route(`get: "/a/<id>", ${ok}`), '2:12 BAD_PATH', '`{id}`'],
    [route('get: /'), '2:5 MISSING_KEY', 'needs a target'],
    [route(ok), '2:5 MISSING_KEY', 'needs a method'],
    [route(`get: /, post: /, ${ok}`), '2:15 CONFLICTING_KEYS', '`get` and `post`'],
    [route(`get: /, ${ok}, handler: users.show`), '2:28 CONFLICTING_KEYS', 'one target'],
    [route(`GET: 5, ${ok}`), '2:12 BAD_PATH', 'must be text'],
    [route(`get: "/{a?}/b", ${ok}`), '2:12 BAD_PATH', 'last segment'],
    [route(`get: "/{a}/{a}", ${ok}`), '2:12 BAD_PATH', 'twice'],
    [route(`get: "/{a}{b}", ${ok}`), '2:12 BAD_PATH', 'text between'],
    [route(`get: "/{id:i32}", ${ok}`), '2:12 BAD_PATH', 'under `params`'],
    [route(`get: "/\${A:-a}", ${ok}`), '2:12 BAD_PATH', 'placeholder'],
    [route(`get: "/a?b=1", ${ok}`), '2:12 BAD_PATH', 'query'],
    [route(`get: "/{id}", ${ok}, params: { idd: i32 }`), '2:44 UNKNOWN_PARAM', 'did you mean `id`?'],
    [route(`get: "/{id}", ${ok}, params: { id: intger }`), '2:48 BAD_VALUE', 'did you mean `integer`?'],
    [route(`get: "/{id}", ${ok}, params: { id: { pattern: "a)(b" } }`), '2:59 BAD_PATTERN'],
    [route('get: /, respond: { text: "${A:b}" }'), '2:33 BAD_PLACEHOLDER', '$${'],
    [route('get: /, handler: users.shwo'), '2:24 UNKNOWN_HANDLER', 'did you mean `users.show`?'],
    [route('get: /, handler: user.show'), '2:24 UNKNOWN_HANDLER', 'handlers/user.ts', '`users.show`?'],
    [route('get: /, handler: users.limit'), '2:24 UNKNOWN_HANDLER', 'not a function'],
    [route('get: /, handler: users.constructor'), '2:24 UNKNOWN_HANDLER', 'no export'],
    [route('get: /, handler: ../users.show'), '2:24 BAD_VALUE', 'dotted name'],
    [route(`get: /, ${ok}, middleware: atuh`), '2:40 UNKNOWN_MIDDLEWARE', 'did you mean `auth`?'],
    [route(`get: /, ${ok}, without: [atuh]`), '2:38 UNKNOWN_MIDDLEWARE', 'did you mean `auth`?'],
    [route(`get: /, ${ok}, middleware: { auth: { a: 1 } }`), '2:42 BAD_MIDDLEWARE', 'takes no options'],
    ['middlewareGroups:\n  a: [b]\n  b: [a]', '3:7 MIDDLEWARE_CYCLE', 'a → b → a'],
    [route('get: /, name: home, redirect: { route: hoem }'), '2:46 UNKNOWN_ROUTE', 'did you mean `home`?'],
    [route('get: /, redirect: "/{id}"'), '2:25 BAD_REDIRECT', '`id`'],
    [route('get: /a, static: handlers/x').replace('/a', '"/{*p}"'), '2:29 BAD_STATIC', 'no folder'],
    [route('include: other.yaml'), '2:16 BAD_INCLUDE', '`_other.yaml`'],
    [route('include: _gone.yaml'), '2:16 BAD_INCLUDE', 'does not exist'],
    [route('include: ../_up.yaml'), '2:16 BAD_INCLUDE', 'outside'],
    [
      `${route(`get: /a, name: a, ${ok}`)}\n  - { get: /b, name: a, ${ok} }`,
      '3:22 DUPLICATE_NAME',
      'routes.yaml:2:22',
    ],
    [`${route(`get: "/{a}", ${ok}`)}\n  - { get: /:b/, ${ok} }`, '3:5 DUPLICATE_ROUTE', 'routes.yaml:2:5'],
    [`${route(`get: "/a/{p?}", ${ok}`)}\n  - { get: /a, ${ok} }`, '3:5 DUPLICATE_ROUTE', 'routes.yaml:2:5'],
    [
      `${route(`get: "/{a}.{b}", ${ok}`)}\n  - { get: "/{a}-{b}", ${ok} }`,
      '3:5 AMBIGUOUS_ROUTE',
      'routes.yaml:2:5',
    ],
    [`fallback: { ${ok} }\n---\nfallback: { ${ok} }`, '3:1 DUPLICATE_DECLARATION', 'routes.yaml:1:1'],
  ]) {
    it(`${place.split(' ')[1]} for ${JSON.stringify(manifest)}`, async () => {
      const problem = await problemOf({ ...code, 'routes.yaml': manifest })
      expect(problem).to.include(`routes.yaml:${place} `)
      for (const piece of pieces) expect(problem).to.include(piece)
    })
  }

  it('reports the problems of every stage and file in one run, once each', async () => {
    const problems = await problemsOf({
      ...code,
      'manifests/a.yaml': `
        x-shared: &shared { handler: users.gone }
        routes:
          - { <<: *shared, get: /a, nmae: a }
          - { <<: *shared, get: /b }
          - { get: /b, respond: {} }
      `,
      'manifests/b.yaml': 'routes:\n  - get: /c\n   respond: {}\n  - get: /d\n    respond: {}',
    })
    expect(problems.map(({ file, line, code }) => `${file}:${line} ${code}`)).to.eql([
      'manifests/a.yaml:1 UNKNOWN_HANDLER',
      'manifests/a.yaml:3 UNKNOWN_KEY',
      'manifests/a.yaml:5 DUPLICATE_ROUTE',
      'manifests/b.yaml:3 YAML_SYNTAX',
    ])
  })
})
