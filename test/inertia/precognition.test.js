import { expect } from 'chai'
import { startApp } from '../support/app.js'

const FILES = {
  'manifests/routes.yaml': `
    routes:
      - post: /users
        handler: app.count
        request: { body: { name: required, email: required|email, items.*.size: integer } }
      - { any: /open, handler: app.count }
      - { post: /private, handler: app.count, middleware: [{ bearer: { tokens: [secret] } }] }
      - { post: /forbidden, handler: app.count, request: { authorize: app.never } }
    fallback: { handler: app.count }`,
  'handlers/app.ts': `
    let runs = 0
    export const count = () => ({ runs: ++runs })
    export const never = () => false`,
}
const VALID = { name: 'Ada', email: 'ada@example.com' }

describe('Precognition', () => {
  let app
  const ask = (path, json, headers) => app.post(path, { json, headers: { precognition: 'true', ...headers } })
  beforeEach(async () => (app = await startApp(FILES)))

  it('passes with 204, and never runs a handler', async () => {
    for (const path of ['/users', '/open']) {
      const { status, headers } = await ask(path, VALID)
      expect(status).to.equal(204)
      expect(headers).to.include({
        precognition: 'true',
        'precognition-success': 'true',
        vary: 'Precognition',
      })
    }
    expect((await ask('/users', VALID, { 'x-inertia': 'true' })).status).to.equal(204)
    await ask('/missing', VALID)
    expect((await app.post('/users', { json: VALID })).json).to.eql({ runs: 1 })
  })

  it('marks every refusal', async () => {
    for (const [path, status] of Object.entries({
      '/private': 401,
      '/forbidden': 403,
      '/missing': 404,
      '/users': 422,
    })) {
      const response = await ask(path, {})
      expect([response.status, response.headers.precognition], path).to.eql([status, 'true'])
      expect(response.headers).not.to.have.property('precognition-success')
    }
  })

  it('reports only the fields that are asked for', async () => {
    const json = { name: 'Ada', email: 'no', items: [{ size: 'a' }, { size: 'b' }] }
    const only = (fields) => ask('/users', json, { 'precognition-validate-only': fields })
    expect((await only('')).json.errors).to.have.keys('email', 'items.0.size', 'items.1.size')
    expect((await only('name, email')).json.errors).to.have.keys('email')
    expect((await only('items.1.size')).json.errors).to.have.keys('items.1.size')
    expect((await only('items.*.size')).json.errors).to.have.keys('items.0.size', 'items.1.size')
    expect((await only('name')).status).to.equal(204)
  })

  it('cannot narrow the rules of a real request', async () => {
    const headers = { precognition: 'false', 'precognition-validate-only': 'name' }
    expect((await app.post('/users', { json: { name: 'Ada' }, headers })).json.errors).to.have.keys('email')
  })
})
