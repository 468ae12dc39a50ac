import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import { expect } from 'chai'
import { transform } from 'esbuild'
import openapiTypescript, { astToString } from 'openapi-typescript'
import { startApp } from '../support/app.js'
import { run, waybill } from '../support/cli.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { describeWithData } from '../support/needs.js'
import { typeErrors } from '../support/tsc.js'

async function validDocument(dir) {
  const { stdout } = await waybill(['openapi', dir])
  const validator = new Validator()
  expect(await validator.validate(JSON.parse(stdout))).to.eql({ valid: true })
  validator.resolveRefs()
  return JSON.parse(stdout)
}

describe('openapi', () => {
  it('describes parameters, bodies, errors and security', async () => {
    const { paths, components } = await validDocument(
      makeFolder(`
        requests:
          Node: { body: { name: "required|max:\${LONGEST}|min:2", age: nullable|integer, children.*: nested:Node } }
        routes:
          - post: /a/{id}/{page?}
            name: a
            handler: a.b
            params: { id: i32 }
            middleware: [{ bearer: { tokens: "\${TOKEN}" } }, { throttle: { limit: 1 } }]
            request: Node
          - get: /a/{other}
            respond: { text: a }
            middleware: { jwt: { secret: s, scheme: Token, optional: true } }
            request: { query: { q: required, filter.on: boolean }, headers: { X-A: uuid } }
          - { put: /file, handler: a.b, request: { authorize: a.c, body: { scan: required|file } } }
          - any: /{*rest}
            redirect: /
            request: { bodySchema: { items: { $ref: "#/$defs/a" }, $defs: { a: { type: string } } } }
      `),
    )
    expect(paths).to.have.all.keys('/a/{id}/{page}', '/a/{id}', '/file', '/{rest}')
    const { post, get } = paths['/a/{id}']
    expect(post.parameters).to.eql([
      { name: 'id', in: 'path', required: true, schema: { type: 'integer', format: 'int32' } },
    ])
    expect(post.responses).to.have.all.keys('200', '400', '401', '413', '415', '422', '429')
    expect(post.requestBody.content['application/json'].schema).to.eql({ $ref: '#/components/schemas/Node' })
    expect(components.schemas.Node).to.eql({
      type: 'object',
      required: ['name'],
      properties: {
        name: { type: 'string', minLength: 2 },
        age: { type: ['integer', 'null'] },
        children: { type: 'array', items: { $ref: '#/components/schemas/Node' } },
      },
    })
    expect([post.security, get.security]).to.eql([[{ bearer: [] }], [{ 'jwt-Token': [] }, {}]])
    expect(get.parameters.map(({ name, required }) => `${name} ${required}`)).to.eql([
      'id true',
      'q true',
      'filter false',
      'X-A false',
    ])
    expect(paths['/file'].put.requestBody.content).to.have.all.keys('multipart/form-data')
    expect(paths['/file'].put.responses).to.have.property('403')
  })

  it('gives openapi-typescript a client that calls the running example @soak', async () => {
    const dir = makeFolder({ 'api.d.ts': astToString(await openapiTypescript(await validDocument(ROOT))) })
    const app = await startApp(
      {},
      { dir: ROOT, migrate: true, env: { DATABASE_URL: `sqlite:${join(dir, 'blog.sqlite')}` } },
    )
    const client = `
      import createClient from 'openapi-fetch'
      import type { paths } from './api.js'
      const client = createClient<paths>({ baseUrl: '${app.url}' })
      const post = await client.GET('/posts/{post}', { params: { path: { post: 'hello' } } })
      const created = await client.POST('/users', { body: { name: 'New', email: 'new@example.com', password: 'long enough' } })
      // @ts-expect-error: the password is required
      const refused = await client.POST('/users', { body: { name: 'New', email: 'other@example.com' } })
      console.log(JSON.stringify([post.response.status, created.data, refused.error && 'errors' in refused.error && Object.keys(refused.error.errors)]))
    `
    writeFiles(dir, { 'client.ts': client })
    const paths = { 'openapi-fetch': [join(ROOT, 'node_modules/openapi-fetch/dist/index.d.mts')] }
    expect((await typeErrors(dir, { skipLibCheck: true, paths })).output).to.equal('')
    const { code } = await transform(client, { loader: 'ts' })
    const { output } = await run(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT })
    expect(output).to.equal('[200,{"id":3,"name":"New"},["password"]]\n')
  })
})

describeWithData('github-routes.txt', "openapi of GitHub's routes", (file) => {
  it('is valid, with an operation of its own for each', async () => {
    const entries = readFileSync(file, 'utf8').replace(/^(\w+) (.*)$/gm, '  - { $1: "$2", handler: a.b }')
    const { paths } = await validDocument(makeFolder(`routes:\n${entries}`))
    const ids = Object.values(paths).flatMap((item) =>
      Object.values(item).map(({ operationId }) => operationId),
    )
    expect(new Set(ids).size).to.equal(1223)
  })
})
