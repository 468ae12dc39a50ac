import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'

describe('a field that only `exists` describes', () => {
  it('has the type of the column, in the handler and in waybill.d.ts', async () => {
    const files = {
      'routes.yaml': `
        routes:
          - post: /
            name: join
            handler: echo
            request:
              body:
                team: required|exists:teams,slug
                ids: array
                ids.*: required|exists:teams,id
                kept: string|exists:teams,id
                other: not_in:7|exists:teams,id
      `,
      'handlers/echo.ts': 'export default ({ valid }) => valid.body',
      'migrations/1.ts': `export async function up(knex) {
        await knex.schema.createTable('teams', (table) => { table.increments(); table.string('slug') })
        await knex('teams').insert({ id: 7, slug: '2026' })
      }`,
    }
    const app = await startApp(files, { migrate: true })
    const answer = await app.post('/', { json: { team: 2026, ids: ['7', 7], kept: '7' } })
    expect(answer.json).to.eql({ team: '2026', ids: [7, 7], kept: '7' })
    expect((await app.post('/', { json: { team: '2026', ids: ['x'] } })).json.errors).to.have.keys('ids.0')
    expect((await app.post('/', { json: { team: '2026', other: '07' } })).json.errors).to.have.keys('other')

    await waybill(['generate-types', app.dir])
    expect(readFileSync(join(app.dir, 'waybill.d.ts'), 'utf8')).to.match(
      /team: string\n +ids\?: number\[\]\n +kept\?: string\n/,
    )
  })
})
