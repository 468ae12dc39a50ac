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

/** Its handler has two parameters to show. */
const fitsHandler = ({ method, path }) =>
  method === 'GET' && /^\/[^/{]+\/\{p0\}\/\{p1\}(\/([^/{]+|\{\w+\}))*$/.test(path)

/** So many routes from all over the table, each a GET that starts `/literal/{a}/{b}`. Few are taken again and again. */
function sampleRoutes(routes, count) {
  const fitting = routes.filter(fitsHandler)
  if (fitting.length === 0)
    throw new Error('The table needs a GET route that starts like /repos/{owner}/{repo}')
  return Array.from({ length: count }, (_, at) => fitting[Math.floor((at * fitting.length) / count)])
}

export function tenRoutesOf(routes) {
  return [...new Set(sampleRoutes(routes, 10))]
}

/** Fifty URLs, all different. */
export function sampleUrls(routes) {
  return sampleRoutes(routes, 50).map(({ path }, at) => path.replace(/\{p(\d+)\}/g, `value${at}-$1`))
}
