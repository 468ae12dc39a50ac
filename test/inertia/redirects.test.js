import { randomBytes } from 'node:crypto'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { embeddedPage, visitorOf } from './client.js'

const FILES = {
  'manifests/routes.yaml': `
    inertia: { version: '\${VERSION:-}' }
    routes:
      - { get: /form, page: Form }
      - { get: /search, page: Search, request: { query: { page: integer } } }
      - post: /users
        handler: app.nothing
        request: { body: { name: 'required|min:3|contains:a', tags.*: 'max:2' } }
      - { post: /taken, handler: app.taken }
      - { any: /to, handler: app.to }
      - { any: /back, handler: app.back }
      - { any: /flash, handler: app.flash }
      - { any: /leave, handler: app.leave }
      - { delete: /nothing, handler: app.nothing }
      - { any: /guarded, page: Form, middleware: csrf }
    fallback: { page: Missing }`,
  'handlers/app.ts': `
    import { FrameworkError, inertia, redirect } from 'waybill'
    export const nothing = () => {}
    export const taken = ({ request }) => { throw FrameworkError.validation('name', request.body.message) }
    export const to = ({ query }) => redirect.to(query.url).status(Number(query.status ?? 302))
    export const back = () => redirect.back('/home')
    export const flash = ({ request }) => redirect.to('/form').flash('notice', request.body?.notice ?? 'Saved')
    export const leave = () => inertia.location('/report.pdf')`,
}
const FROM_FORM = { referer: '/form' }
const outcome = ({ status, headers }) => [status, headers.location]
const noise = (bytes) => randomBytes(bytes).toString('hex')

describe('the Inertia protocol', () => {
  let app, visitor
  const start = async (env) => {
    app = await startApp(FILES, { env })
    visitor = visitorOf(app)
  }
  const nextPage = async (headers) => (await visitor.get('/form', { headers })).json
  beforeEach(() => start({ APP_KEY: 'first key' }))

  describe('redirects', () => {
    it('are 303 after PUT, PATCH and DELETE, for the Inertia client only', async () => {
      for (const [method, status] of Object.entries({
        get: 302,
        post: 302,
        put: 303,
        patch: 303,
        delete: 303,
      })) {
        expect(outcome(await visitor[method]('/to?url=/form')), method).to.eql([status, '/form'])
        expect((await app[method]('/to?url=/form')).status).to.equal(302)
      }
      expect((await visitor.put('/to?url=/form&status=307')).status).to.equal(307)
    })

    it('go back when the handler returns nothing', async () => {
      expect(outcome(await visitor.delete('/nothing', { headers: FROM_FORM }))).to.eql([303, '/form'])
      expect((await app.delete('/nothing', { headers: FROM_FORM })).status).to.equal(204)
    })

    it('leave the app by a 409', async () => {
      for (const [path, url] of [
        ['/to?url=https://other.example/a', 'https://other.example/a'],
        ['/to?url=//other.example', '//other.example'],
        ['/leave', '/report.pdf'],
      ]) {
        const { status, headers } = await visitor.post(path)
        expect([status, headers['x-inertia-location']]).to.eql([409, url])
        expect(headers).not.to.have.any.keys('x-inertia', 'location')
        expect(outcome(await app.post(path))).to.eql([302, url])
      }
      expect(outcome(await visitor.post(`/to?url=${app.url}/form`))).to.eql([302, `${app.url}/form`])
    })

    it('hand a fragment to the client', async () => {
      const { status, headers } = await visitor.post('/to?url=/form%23end')
      expect([status, headers['x-inertia-redirect']]).to.eql([409, '/form#end'])
    })

    it('go back only on this origin', async () => {
      for (const [referer, location] of [
        [`${app.url}/form?a=1`, '/form?a=1'],
        [`${app.url}//other.example/a`, '/other.example/a'],
        [`${app.url}/\\other.example`, '/other.example'],
        [`${app.url}@other.example/`, '/home'],
        ['http://127.0.0.1:1/form', '/home'],
        ['https://other.example/form', '/home'],
        ['//other.example', '/home'],
        ['javascript:alert(1)', '/home'],
        ['', '/home'],
      ])
        expect(outcome(await visitor.post('/back', { headers: { referer } })), referer).to.eql([
          302,
          location,
        ])
      const failed = await visitor.post('/users', { headers: { referer: 'https://other.example/form' } })
      expect(outcome(failed)).to.eql([302, '/'])
    })
  })

  describe('a changed version', () => {
    beforeEach(() => start({ VERSION: 'new' }))
    const OLD = { 'x-inertia-version': 'old' }

    it('answers a GET with 409, and does not run the handler', async () => {
      for (const sent of [OLD, {}]) {
        const { status, headers } = await visitor.get('/flash?a=1', { headers: sent })
        expect(status).to.equal(409)
        expect(headers).to.include({ 'x-inertia-location': '/flash?a=1', 'x-inertia-version': 'new' })
        expect(headers).not.to.have.any.keys('x-inertia', 'location', 'set-cookie')
      }
    })

    it('lets a form through, and keeps its flash for the full load', async () => {
      expect((await visitor.post('/flash', { headers: OLD })).status).to.equal(302)
      expect((await visitor.get('/form', { headers: OLD })).status).to.equal(409)
      const cookie = `waybill_flash=${visitor.cookies.get('waybill_flash')}`
      expect(embeddedPage(await app.get('/form', { headers: { cookie } })).flash).to.eql({ notice: 'Saved' })
    })
  })

  describe('flash data', () => {
    it('shows once, also after a second redirect', async () => {
      const notice = 'Grüße; "a=b"\r\n😀'
      const { headers } = await visitor.post('/flash', { json: { notice } })
      expect(headers['set-cookie'][0]).to.include('httponly').and.include('samesite=lax')
      await visitor.get('/to?url=/form')
      expect((await nextPage()).flash).to.eql({ notice })
      expect(await nextPage()).not.to.have.property('flash')
    })

    it('is not used up by a prefetch, or by an image that gets the fallback', async () => {
      await visitor.post('/flash')
      expect(await nextPage({ purpose: 'prefetch' })).not.to.have.property('flash')
      await visitor.get('/favicon.ico', { headers: { 'sec-fetch-dest': 'image' } })
      expect((await nextPage({ 'sec-fetch-dest': 'empty' })).flash).to.eql({ notice: 'Saved' })
    })

    it('is ignored unless this key signed it', async () => {
      await visitor.post('/flash')
      const real = visitor.cookies.get('waybill_flash')
      const flashOf = async (value) => {
        const response = await app.get('/form', { headers: { cookie: `waybill_flash=${value}` } })
        expect(response.status).to.equal(200)
        return embeddedPage(response).flash
      }
      for (const forged of [`A${real}`, real.slice(0, -1), real.split('.')[0], '.', '%', noise(4000)])
        expect(await flashOf(forged)).to.equal(undefined)
      await start({ APP_KEY: 'first key' })
      expect(await flashOf(real)).to.eql({ notice: 'Saved' })
      await start({ APP_KEY: 'second key' })
      expect(await flashOf(real)).to.equal(undefined)
    })

    it('fails loudly when it cannot fit in a cookie', async () => {
      const { status, headers } = await visitor.post('/flash', { json: { notice: noise(5000) } })
      expect([status, headers['set-cookie']]).to.eql([500, undefined])
      expect(app.logs.find(({ level }) => level === 'error').err.message).to.include('4 KB')
    })
  })

  describe('failed rules', () => {
    const json = { name: 'x', tags: ['ok', 'long'] }

    it('send the client back, with the first message of each field, once', async () => {
      const plain = await app.post('/users', { json, headers: FROM_FORM })
      expect([plain.status, plain.headers['set-cookie']]).to.eql([422, undefined])
      expect(outcome(await visitor.post('/users', { json, headers: FROM_FORM }))).to.eql([302, '/form'])
      const { errors } = plain.json
      expect((await nextPage()).props.errors).to.eql({ name: errors.name[0], 'tags.1': errors['tags.1'][0] })
      expect((await nextPage()).props.errors).to.eql({})
    })

    it('go in the bag that the visit names, which is absent without errors', async () => {
      const bag = { 'x-inertia-error-bag': 'signUp' }
      for (const followUp of [bag, {}]) {
        await visitor.post('/taken', { json: { message: 'Taken' }, headers: { ...FROM_FORM, ...bag } })
        expect((await nextPage(followUp)).props.errors).to.eql({ signUp: { name: 'Taken' } })
      }
      expect((await nextPage(bag)).props.errors).to.eql({})
    })

    it('are not shown after a later form has succeeded', async () => {
      for (const path of ['/users', '/flash']) {
        await visitor.post('/users', { json, headers: FROM_FORM })
        await visitor.post(path, { json: { name: 'Ada a' }, headers: FROM_FORM })
        expect((await nextPage()).props.errors, path).to.eql({})
      }
    })

    it('do not send a page back to itself', async () => {
      expect(outcome(await visitor.get('/search?page=x', { headers: FROM_FORM }))).to.eql([302, '/form'])
      expect(
        (await visitor.get('/search?page=x', { headers: { referer: '/search?page=x' } })).status,
      ).to.equal(422)
    })

    it('are cut to fit in a cookie', async () => {
      const message = noise(5000)
      const { headers } = await visitor.post('/taken', { json: { message }, headers: FROM_FORM })
      expect(headers['set-cookie'][0].length).to.be.below(4096)
      expect((await nextPage()).props.errors).to.eql({ name: message.slice(0, 400) })
    })
  })

  describe('csrf', () => {
    it('accepts a visit that repeats the cookie, and no other', async () => {
      const { headers } = await visitor.get('/guarded')
      expect(headers['set-cookie'][0])
        .to.match(/^XSRF-TOKEN=/)
        .and.not.include('httponly')
      const post = async (token) =>
        (await visitor.post('/guarded', { headers: { 'x-xsrf-token': token } })).status
      expect(await post(visitor.cookies.get('XSRF-TOKEN'))).to.equal(200)
      expect(await post('')).to.equal(419)
      visitor.cookies.set('XSRF-TOKEN', 'made.up')
      expect(await post('made.up')).to.equal(419)
      expect(await post(visitor.cookies.get('XSRF-TOKEN'))).to.equal(200)
    })
  })
})
