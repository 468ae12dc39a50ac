import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'

export const MARKUP = '<img src=x onerror="document.title=1">'
export const TOKEN = 'sesame'
export const GUARD = '    middleware: [{ bearer: { tokens: ["${TOKEN}", written-out] } }]\n'

export const MANIFEST = `
routes:
  - get: /users/{id}
    name: users.show
    summary: '${MARKUP}'
    params: { id: i32 }
    respond: { text: ok }
  - post: /orders
${GUARD}    request: { body: { count: required|integer } }
    respond: { status: 201 }
  - get: /a-path-that-is-long/{and}/has-a-piece-that-is-wider-than-the-screen-of-a-phone-by-far
    host: '{tenant}.example.com'
    middleware: [{ headers: { X-Note: '${MARKUP}' } }]
    respond: { status: 503 }
policies:
  orders-are-validated: { under: /orders, validated: true }
tests:
  - { name: Users answer, get: /users/1, expect: { status: 200 }, gate: true }
`

/** A server with an admin port. `read` gives the JSON of one of the page's questions. */
export async function serveWithAdmin(files, { args = [], env } = {}) {
  const dir = makeFolder(files)
  const flags = ['--admin-port', '0', '--admin-token', TOKEN, '--settle', '20ms', ...args]
  const server = await serve(dir, flags, { env: { TOKEN: 'hunter2', ...env } })
  const headers = { authorization: `Bearer ${TOKEN}` }
  const ask = (path, query) => server.admin.get(`${path}?${new URLSearchParams(query)}`, { headers })
  const read = async (question, query) => (await ask(`/page/${question}`, query)).json
  return Object.assign(server, { dir, ask, read })
}
