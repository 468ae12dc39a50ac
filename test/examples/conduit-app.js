import { cpSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect } from 'chai'
import knex from 'knex'
import { startApp } from '../support/app.js'
import { connectTo } from '../support/databases.js'
import { makeFolder, ROOT } from '../support/files.js'
import { afterTest } from '../support/hooks.js'

export const CONDUIT = join(ROOT, 'examples/conduit')
export const JWT_SECRET = 'a secret for tests'
export const PASSWORD = 'long enough'

/** The example in a folder with no `node_modules` above it, without what running it by hand left behind. */
export function copyConduit(files) {
  const dir = makeFolder(files)
  cpSync(CONDUIT, dir, { recursive: true, filter: (path) => !['data', '.env'].includes(basename(path)) })
  return dir
}

/** Serves the example for one test. Each request to the API is added to `exchanges`, with its response. */
export async function startConduit(DATABASE_URL, exchanges, files) {
  const dir = copyConduit(files)
  const app = await startApp({}, { dir, migrate: true, env: { DATABASE_URL, JWT_SECRET } })
  const db = DATABASE_URL.startsWith('sqlite:')
    ? knex({
        client: 'better-sqlite3',
        connection: { filename: join(dir, DATABASE_URL.slice('sqlite:'.length)) },
        useNullAsDefault: true,
      })
    : connectTo(DATABASE_URL)
  afterTest(() => db.destroy())

  function withToken(token) {
    const headers = token ? { authorization: `Token ${token}` } : {}
    const call = (method) => async (path, json) => {
      const response = await app[method](`/api${path}`, { headers, json })
      exchanges.push({ method, path, response })
      return response
    }
    const client = { token, get: call('get'), post: call('post'), put: call('put'), delete: call('delete') }
    client.publish = async (fields) => {
      const article = { title: 'Title', description: 'About', body: 'Text', ...fields }
      return bodyOf(await client.post('/articles', { article }), 201).article
    }
    return client
  }

  const guest = withToken()
  async function signUp(username) {
    const user = { username, email: `${username}@example.com`, password: PASSWORD }
    return withToken(bodyOf(await guest.post('/users', { user }), 201).user.token)
  }
  return { app, db, guest, signUp, withToken }
}

export function bodyOf(response, status = 200) {
  expect(response.status, response.text).to.equal(status)
  return response.json
}

/** `errors` has one message for each key. */
export function expectErrors(response, status, errors) {
  const lists = Object.entries(errors).map(([key, message]) => [key, [message]])
  expect(bodyOf(response, status)).to.eql({ errors: Object.fromEntries(lists) })
}
