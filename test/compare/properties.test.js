import { Agent } from 'node:http'
import { expect } from 'chai'
import fc from 'fast-check'
import { startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'
import { send } from '../support/http.js'
import { weakeningsOf } from './changes.js'
import { CODE, handler, method, path, prefix, URLS, withoutRivals } from './random-apps.js'

const SEED = Number(process.env.TEST_SEED ?? 20261220)
const MORE = Number(process.env.TEST_RUNS ?? 1)

async function startRandomApp() {
  const app = await startApp({ ...CODE, 'routes.yaml': 'routes: []' })
  const agent = new Agent({ keepAlive: true, maxSockets: 8 })
  afterTest(() => agent.destroy())
  return {
    load: (manifest) => app.edit({ 'routes.yaml': JSON.stringify(manifest) }),
    ask: (requests) =>
      Promise.all(
        requests.map(({ verb, url, ...options }) => send(app.url, verb, url, { ...options, agent })),
      ),
  }
}

const errorsOf = ({ diagnostics }) => diagnostics.filter(({ severity }) => severity === 'error')

describe('a policy that passes', function () {
  this.timeout(this.timeout() * MORE)

  const guard = fc.oneof(
    { weight: 6, arbitrary: fc.constant({ middleware: ['auth'] }) },
    fc.constant({ middleware: ['guards'] }),
    fc.constant({ middleware: [{ jwt: { secret: 's' } }] }),
    fc.constant({ middleware: [{ jwt: { secret: 's', optional: '${UNSET:-true}' } }] }),
    fc.constant({ middleware: ['guards'], without: 'auth' }),
    fc.constant({}),
  )
  const route = fc
    .tuple(method, path, guard)
    .map(([verb, at, keys]) => ({ [verb]: at, handler: 'h.one', ...keys }))
  const policy = fc.record({
    under: prefix,
    methods: fc.constantFrom(undefined, ['GET'], ['HEAD'], ['POST', 'PUT']),
    middleware: fc.constantFrom('auth', 'guards', { anyOf: ['auth', 'jwt'] }),
  })

  /** Written apart from the server's own matching, and for one concrete URL. */
  function isUnder(url, under) {
    const texts = url.split('/').slice(1).map(decodeURIComponent)
    return under.every((segment, at) =>
      new RegExp(`^${segment.replace('.', '\\.').replace(/\{\w+\}/, '.+')}$`).test(texts[at] ?? ''),
    )
  }

  it('leaves no URL under it that reaches a target without the guard @long', async () => {
    const { load, ask } = await startRandomApp()
    const seen = { passed: 0, brokenAndOpen: 0, refused: 0 }
    const property = fc.asyncProperty(
      fc.array(route, { minLength: 2, maxLength: 6 }),
      policy,
      async (entries, { under, ...rest }) => {
        const table = { middlewareGroups: { guards: ['timing', 'auth'] }, routes: withoutRivals(entries) }
        fc.pre(errorsOf(await load(table)).length === 0)
        const verdict = await load({ ...table, policies: { p: { under: `/${under.join('/')}`, ...rest } } })
        expect(errorsOf(verdict).filter(({ code }) => code !== 'POLICY_BROKEN')).to.eql([])

        const urls = URLS.filter((url) => isUnder(url, under))
        const requests = (rest.methods ?? ['GET', 'HEAD', 'POST', 'PUT']).flatMap((verb) =>
          urls.map((url) => ({ verb, url })),
        )
        const answers = await ask(requests)
        const open = requests.filter((_, at) => answers[at].headers['x-handler'])
        if (verdict.status === 'rejected') {
          seen.brokenAndOpen += Number(open.length > 0)
          return
        }
        expect(open).to.eql([])
        seen.passed++
        seen.refused += answers.filter(({ status }) => status === 401).length
      },
    )
    await fc.assert(property, { seed: SEED, numRuns: 120 * MORE })
    expect(Math.min(seen.passed, seen.brokenAndOpen, seen.refused / 10)).to.be.above(15)
  })
})

describe('an edit that lets a refused request reach the same handler', function () {
  this.timeout(this.timeout() * MORE)

  const isRefusal = ({ status }) => [401, 403, 422].includes(status)

  /** `passing` gives, for each refused request, the handler that it was meant for. */
  async function check(edits, requests, { runs, passing }) {
    const { load, ask } = await startRandomApp()
    const seen = { opened: 0, calm: 0 }
    const property = fc.asyncProperty(edits, async ([before, after]) => {
      fc.pre(errorsOf(await load(before)).length === 0)
      const old = await ask(requests)
      const refused = requests.filter((_, at) => isRefusal(old[at]))
      const handlers = await passing(refused, ask)
      fc.pre(errorsOf(await load(after)).length === 0)
      const answers = await ask(refused)
      const opened = refused.filter(
        (_, at) => handlers[at] && answers[at].headers['x-handler'] === handlers[at],
      )
      const weakenings = await weakeningsOf(...[before, after].map((it) => JSON.stringify(it)))
      if (opened.length > 0) expect(weakenings, JSON.stringify(opened[0])).to.not.eql([])
      seen.opened += Number(opened.length > 0)
      seen.calm += Number(weakenings.length === 0)
    })
    await fc.assert(property, { seed: SEED, numRuns: runs * MORE })
    expect(Math.min(seen.opened, seen.calm), JSON.stringify(seen)).to.be.above(runs / 12)
  }

  it('is a weakening, whatever it does to routes and guards @long', async () => {
    const guards = fc.record({
      middleware: fc.subarray(['auth', { can: { role: 'x' } }, { can: { role: 'y' } }], { maxLength: 2 }),
      request: fc.constantFrom(undefined, undefined, { authorize: 'may.a' }, { query: { q: 'required' } }),
    })
    const route = fc
      .tuple(method, path, handler, guards)
      .map(([verb, at, name, keys]) => ({ [verb]: at, handler: name, ...keys }))
    const fallback = fc.constantFrom(
      undefined,
      undefined,
      { handler: 'h.one' },
      { handler: 'h.one', middleware: 'auth' },
    )
    const edit = fc.tuple(
      fc.nat(),
      fc.constantFrom('remove', 'add', 'move', 'reguard', 'reguard', 'retarget'),
      route,
    )
    const apply = (routes, [index, kind, other]) => {
      const at = index % routes.length
      const [[place, ...keys], [otherPlace]] = [routes[at] ?? other, other].map(Object.entries)
      const replaced = {
        remove: [],
        add: [other, routes[at] ?? []].flat(),
        move: [Object.fromEntries([otherPlace, ...keys])],
        reguard: [
          { ...Object.fromEntries([place, ...keys]), middleware: other.middleware, request: other.request },
        ],
        retarget: [{ ...Object.fromEntries([place, ...keys]), handler: other.handler }],
      }[kind]
      return withoutRivals(routes.toSpliced(at, 1, ...replaced))
    }
    const edits = fc
      .tuple(
        fc.array(route, { minLength: 3, maxLength: 6 }).map(withoutRivals),
        fallback,
        fc.array(edit, { minLength: 1, maxLength: 2 }),
      )
      .map(([routes, fallback, steps]) => [
        { routes, fallback },
        { routes: steps.reduce(apply, routes), fallback },
      ])

    const strangers = [{}, { auth: '1', role: 'y' }]
    const requests = URLS.filter((url) => !/^\/(b|az)\/./.test(url)).flatMap((url, at) =>
      ['GET', 'POST'].map((verb, next) => ({ verb, url, headers: strangers[(at + next) % 2] })),
    )
    // The handler that a refused request was meant for is the one that answers it with every key.
    const passing = async (refused, ask) => {
      const tries = ['x', 'y'].map((role) =>
        ask(
          refused.map(({ verb, url }) => ({
            verb,
            url: `${url}?q=1`,
            headers: { auth: '1', 'may-a': '1', role },
          })),
        ),
      )
      const [first, second] = await Promise.all(tries)
      return refused.map((_, at) => first[at].headers['x-handler'] ?? second[at].headers['x-handler'])
    }
    await check(edits, requests, { runs: 70, passing })
  })

  const VALUES = [undefined, null, '', 'x', 'abcd', '5', 'a@b.co', 1, 5, 2.5, true, [], ['x'], {}, { c: 'x' }]
  const bodies = VALUES.flatMap((a) => [{ a }, { a, b: 'x' }, { a, d: 1 }])
  const posts = bodies.map((json) => ({ verb: 'POST', url: '/', json }))
  const always = (refused) => refused.map(() => 'one')
  const appWith = (request) => ({ routes: [{ post: '/', handler: 'h.one', request }] })
  const toggled = (list, item) => (list.includes(item) ? list.filter((it) => it !== item) : [...list, item])

  it('is a weakening, whatever it does to rules @soak', async () => {
    const RULES = [
      ...[
        'required',
        'sometimes',
        'nullable',
        'default:5',
        'default:1',
        'string',
        'integer',
        'number',
        'boolean',
        'array',
        'object',
      ],
      ...[
        'min:2',
        'min:4',
        'max:3',
        'between:1,4',
        'in:x,abcd',
        'in:1,5',
        'not_in:x',
        'email',
        'regex:^a',
        'required_with:b',
      ],
    ]
    const others = fc.constantFrom(
      { b: 'string' },
      { b: 'required_if:a,5' },
      { b: 'string', 'a.c': 'required' },
    )
    const edits = fc
      .tuple(
        fc.shuffledSubarray(RULES, { maxLength: 3 }),
        fc.array(fc.constantFrom(...RULES), { minLength: 1, maxLength: 2 }),
        others,
      )
      .map(([rules, changes, rest]) =>
        [rules, changes.reduce(toggled, rules)].map((a) => appWith({ body: { a, ...rest } })),
      )
    await check(edits, posts, { runs: 120, passing: always })
  })

  it('is a weakening, whatever it does to a schema @soak', async () => {
    const INNER = [
      { type: 'string' },
      { type: 'integer' },
      { type: ['string', 'null'] },
      { minLength: 2 },
      { maximum: 3 },
      { enum: ['x', 5] },
      { enum: ['5'] },
      { default: 'abcd' },
      { items: { type: 'integer' } },
      { prefixItems: [{}] },
      { not: { type: 'string' } },
    ]
    const OUTER = [
      { required: ['a'] },
      { additionalProperties: false },
      { additionalProperties: { type: 'string' } },
      { patternProperties: { '^d': {} } },
      { minProperties: 1 },
      { unevaluatedProperties: false },
      { allOf: [{ properties: { b: {} } }] },
      { dependentRequired: { b: ['a'] } },
      'declares b',
    ]
    const schemaOf = (parts) => {
      const merged = (among) =>
        Object.assign({}, ...parts.filter((part) => typeof part === 'object' && among.includes(part)))
      return {
        properties: { a: merged(INNER), ...(parts.includes('declares b') && { b: {} }) },
        ...merged(OUTER),
      }
    }
    const part = fc.constantFrom(...INNER, ...OUTER)
    const edits = fc
      .tuple(
        fc.uniqueArray(part, { minLength: 2, maxLength: 5 }),
        fc.array(part, { minLength: 1, maxLength: 2 }),
      )
      .map(([parts, changes]) =>
        [parts, changes.reduce(toggled, parts)].map((it) => appWith({ bodySchema: schemaOf(it) })),
      )
    await check(edits, posts, { runs: 120, passing: always })
  })
})
