import { readFileSync } from 'node:fs'

const NOUNS = ['issues', 'labels', 'hooks', 'keys', 'teams', 'builds', 'releases', 'alerts']
const SHAPES = [
  ['GET', '/orgs/{org}/#'],
  ['POST', '/orgs/{org}/#'],
  ['GET', '/repos/{owner}/{repo}/#'],
  ['GET', '/repos/{owner}/{repo}/#/{id}'],
  ['DELETE', '/repos/{owner}/{repo}/#/{id}'],
]

/** Parameters are named by their place, so that one handler serves every route on every server. */
function routeOf(method, written) {
  let count = 0
  return { method, path: written.replace(/\{[^}]*\}/g, () => `{p${count++}}`) }
}

/** A table shaped like a large REST API. */
export function madeRoutes(count) {
  return Array.from({ length: count }, (_, at) => {
    const [method, shape] = SHAPES[at % SHAPES.length]
    const family = Math.floor(at / SHAPES.length)
    return routeOf(method, shape.replace('#', `${NOUNS[family % NOUNS.length]}-${family}`))
  })
}

/** A file of lines such as `GET /repos/{owner}/{repo}`. */
export function routesFromFile(file) {
  const lines = readFileSync(file, 'utf8')
    .trim()
    .split(/\s*\n\s*/)
  return lines.map((line) => routeOf(...line.split(/\s+/)))
}

/** Up to 50 URLs from all over the table, each of a GET route that starts `/literal/{a}/{b}`. */
export function sampleUrls(routes) {
  const fitting = routes.filter(
    ({ method, path }) => method === 'GET' && /^\/[^/{]+\/\{p0\}\/\{p1\}(\/([^/{]+|\{\w+\}))*$/.test(path),
  )
  if (fitting.length === 0)
    throw new Error('The table needs a GET route that starts like /repos/{owner}/{repo}')
  const step = Math.ceil(fitting.length / 50)
  return fitting.filter((_, at) => at % step === 0).map(({ path }) => path.replace(/\{p(\d+)\}/g, 'value$1'))
}
