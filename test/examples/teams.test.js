import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, ROOT } from '../support/files.js'
import { multipart } from '../support/http.js'
import { typeErrors } from '../support/tsc.js'

const DIR = join(ROOT, 'examples/teams')

describe('the teams example', () => {
  it('loads with no warning, and has fresh types that its code fits @soak', async () => {
    const env = { DATABASE_URL: `sqlite:${join(makeFolder(), 'teams.sqlite')}` }
    await waybill(['migrate', DIR], { env })
    const checked = await waybill(['check', DIR, '--database', '--json'], { env })
    expect(JSON.parse(checked.stdout).diagnostics).to.eql([])
    expect((await waybill(['generate-types', DIR, '--check'], { env })).code).to.equal(0)
    expect((await typeErrors(DIR)).output).to.equal('')
  })

  it('has at most 80 lines of handlers, besides those of `make:auth`', () => {
    const own = readdirSync(join(DIR, 'handlers')).filter((name) => !['auth.ts', '_mail.ts'].includes(name))
    const code = own.map((name) => readFileSync(join(DIR, 'handlers', name), 'utf8')).join('')
    expect(code.split('\n').length).to.be.within(10, 80)
  })
})

describeOnDatabases('the teams example', (database, name) => {
  const urlOf = async () => (name === 'SQLite' ? `sqlite:${join(makeFolder(), 'teams.sqlite')}` : database())

  it(`passes its own tests ${name === 'SQLite' ? '@long' : '@soak'}`, async () => {
    const flags = name === 'SQLite' ? [] : ['--database', await database()]
    const { code, stdout } = await waybill(['test', DIR, '--json', ...flags])
    expect([code, JSON.parse(stdout).passed], stdout).to.eql([0, 9])
  })

  it('keeps an upload for the team alone', async () => {
    const UPLOADS = join(makeFolder(), 'uploads')
    const app = await startApp({}, { dir: DIR, migrate: true, env: { DATABASE_URL: await urlOf(), UPLOADS } })
    const founderOf = async (team) => {
      const { headers: answered } = await app.post('/register', {
        json: { email: `${team}@example.com`, password: 'long enough' },
      })
      const headers = { cookie: answered['set-cookie'][0].split(';')[0] }
      const { id } = (await app.post('/teams', { headers, json: { name: team } })).json
      await app.post(`/teams/${id}/projects`, { headers, json: { name: 'First' } })
      return { headers }
    }
    const [ours, theirs] = [await founderOf('ours'), await founderOf('theirs')]
    const form = await multipart([['file', new Blob(['the plan']), 'plan.txt']])
    const stored = await app.post('/teams/1/projects/1/files', {
      ...form,
      headers: { ...form.headers, ...ours.headers },
    })
    expect(stored.json)
      .to.include({ id: 1, project_id: 1, name: 'plan.txt', size: 8 })
      .and.not.have.property('stored_as')

    const download = await app.get('/teams/1/projects/1/files/1/content', ours)
    expect([download.text, download.headers['content-disposition']]).to.eql([
      'the plan',
      'attachment; filename="plan.txt"',
    ])
    const statuses = ['1/projects/1', '2/projects/1', '2/projects/2'].map(
      async (place) => (await app.get(`/teams/${place}/files/1/content`, theirs)).status,
    )
    expect(await Promise.all(statuses)).to.eql([403, 404, 404])
    expect((await app.get('/teams/2/projects/2/files', theirs)).json.data).to.eql([])

    expect((await app.delete('/teams/1/projects/1/files/1', ours)).status).to.equal(204)
    expect(readdirSync(UPLOADS)).to.eql([])
  })
})
