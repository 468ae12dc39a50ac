// What the servers are asked to do. Each work has the traffic for one URL, and that for fifty.

import { sampleUrls } from './routes.js'

export const USER = '{"name":"Example","email":"someone@example.com","age":36}'
const REFUSED_USER = '{"name":"Example","email":"no","age":36}'

export const fifty = (make) => Array.from({ length: 50 }, (_, at) => make(at))
const firstAndAll = (urls) => [{ urls: urls.slice(0, 1) }, { urls }]

const ofTable = (routes) => firstAndAll(sampleUrls(routes))
const rows = () => firstAndAll(fifty((at) => `/bench/users/${at * 19 + 1}`))
const pages = () =>
  firstAndAll(
    fifty((at) => `/bench/posts?filter[status]=s${at % 10}&include=author&page=${Math.floor(at / 10) + 1}`),
  )
const posts = () =>
  [['/bench/users'], fifty((at) => `/bench/teams/${at}/users`)].map((urls) => ({
    urls,
    body: USER,
    refused: REFUSED_USER,
  }))

export const WORKS = {
  get: { title: 'GET with parameters', traffics: ofTable },
  middleware: { title: 'GET behind three middleware', traffics: ofTable },
  post: { title: 'POST with three rules', traffics: posts },
  sqlite: { title: 'Bound row, SQLite', database: 'sqlite', traffics: rows },
  postgres: { title: 'Bound row, PostgreSQL', database: 'postgres', traffics: rows },
  'list-sqlite': { title: 'List, SQLite', database: 'sqlite', traffics: pages, isFastifyOnly: true },
  'list-postgres': { title: 'List, PostgreSQL', database: 'postgres', traffics: pages, isFastifyOnly: true },
}
