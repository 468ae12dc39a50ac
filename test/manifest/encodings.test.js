import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { withDotenv } from '#server/manifest/dotenv.js'
import { problemOf, startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'

const windows1252 = (text) => Buffer.from(text, 'latin1')
const showing = (...names) =>
  `routes: [{ get: /, respond: { json: [${names.map((name) => `"\${${name}:-unset}"`)}] } }]`

describe('.env', () => {
  for (const before of [
    '   ',
    '\t# a comment',
    '  # A=1',
    'no variable here',
    'QUOTE="never closed',
    'DIR="C:\\dir\\"',
    "DIR='x\\'",
    "# it's",
  ]) {
    it(`keeps the variable after ${JSON.stringify(before)}`, async () => {
      const dir = makeFolder({
        '.env': Buffer.from(`A=1\n${before}\nDATABASE_URL=sqlite:chosen.sqlite\nB="2"\n`),
        'migrations/1.js': 'export function up() {}',
      })
      expect((await waybill(['migrate', dir])).stdout).to.equal('applied 1.js\n')
      expect(['chosen.sqlite', 'data'].map((name) => existsSync(join(dir, name)))).to.eql([true, false])
    })
  }

  it('ends a value at a quote that ends its line, even after a backslash', () => {
    const dir = makeFolder({ '.env': Buffer.from(`A="C:\\dir\\"\nB=1\nC=5"\nD='x\\'\nE=2\nF=6'\n`) })
    expect(withDotenv(dir, {}).variables).to.include({ A: 'C:\\dir\\', B: '1', D: 'x\\', E: '2' })
  })

  it('reads each value whole', async () => {
    const lines = {
      'A="{\\"k\\":1}"': '{"k":1}',
      'B=\'{"k":"#1"}\' # note': '{"k":"#1"}',
      '  export C = two words  # note': 'two words',
      'D="one\r\ntwo\\nthree"': 'one\ntwo\nthree',
      'E="C:\\repo\\"': 'C:\\repo\\',
      'F=a=b==': 'a=b==',
      'G={"k":"v"}': '{"k":"v"}',
      'H=': 'unset',
      "I='\\n $A'": '\\n $A',
      'J=Café': 'Café',
    }
    const text = Object.keys(lines).join('\r\n')
    for (const bytes of [Buffer.from(`\uFEFF${text}`), Buffer.from(`\uFEFF${text}`, 'utf16le')]) {
      const app = await startApp({ '.env': bytes, 'routes.yaml': showing(...'ABCDEFGHIJ') })
      expect([(await app.get('/')).json, app.logs]).to.eql([Object.values(lines), []])
    }
  })

  it('names each line that it cannot read or doubts, without quoting it', async () => {
    const dir = makeFolder({
      '.env': 'A="x\ny"\nhunter2\nB=hunter#2\nC="hunter2\nD=“hunter2”\n',
      'routes.yaml': 'routes: []',
    })
    const { code, stderr } = await waybill(['check', dir])
    expect([code, stderr.match(/^\.env:\d+:1: warning BAD_DOTENV/gm).map((it) => it.split(':')[1])]).to.eql([
      0,
      ['3', '4', '5', '6'],
    ])
    expect(stderr).to.not.include('hunter')
  })

  it('stops a command that would otherwise use another database', async () => {
    const { code, output } = await waybill([
      'migrate',
      makeFolder({ '.env': 'set DATABASE_URL=sqlite:a.sqlite' }),
    ])
    expect([code, output.split(': ')[1]]).to.eql([1, 'error BAD_DOTENV'])
  })
})

describe('a file in Windows-1252', () => {
  const app = {
    'routes.yaml': 'inertia: { template: shell.html }\nroutes: [{ get: /, handler: a.run }]',
    'shell.html': '@inertia',
    'handlers/a.ts': `import data from './data.json'\nexport const run = () => data`,
    'handlers/data.json': '1',
  }
  for (const [file, text, problem] of [
    ['.env', '# é\nA=Café', '.env:2:1 ENCODING'],
    ['handlers/a.ts', "// é\nexport const run = () => 'Café'", 'handlers/a.ts:2:30 ENCODING'],
    ['handlers/data.json', '{ "name":\n"Café" }', 'handlers/data.json:2:5 ENCODING'],
    [
      'migrations/1.js',
      'export const up = (knex) => knex.raw(`select "é"`)',
      'migrations/1.js:1:47 ENCODING',
    ],
    [
      'shell.html',
      '<!-- é\n-->\n<title>Café</title>@inertia',
      'line 3 of `shell.html` has bytes that are not UTF-8',
    ],
  ]) {
    it(`is reported: ${file}`, async () => {
      expect(await problemOf({ ...app, [file]: windows1252(text) }, { migrate: true })).to.include(problem)
    })
  }

  it('loads if only its comments are affected', async () => {
    const files = {
      '.env': '# é\nA=1',
      'handlers/a.ts': '/** é */\nexport const run = () => ({ /* é */ a: 1 })',
      'shell.html': '<!-- é -->@inertia',
    }
    const started = await startApp({
      ...app,
      ...Object.fromEntries(Object.entries(files).map(([file, text]) => [file, windows1252(text)])),
    })
    expect((await started.get('/')).json).to.eql({ a: 1 })
  })
})

describe('a manifest with decomposed letters', () => {
  const manifest = `
    routes:
      - { get: "/über/{name}", name: about, handler: a.run }
      - { get: "/{name}.größe", respond: { text: mixed } }
      - { post: /, respond: {}, request: { body: { größe: "required|in:grün|regex:ü", b: "not_in:böse" } } }
  `
  const files = {
    'routes.yaml': manifest.normalize('NFD'),
    'handlers/a.ts': `export const run = ({ params, route }) => [params.name, route('about', { name: 1 })]`,
  }

  it('matches a URL in either spelling, and leaves parameters as they were sent', async () => {
    const app = await startApp(files)
    for (const form of ['NFC', 'NFD']) {
      expect((await app.get(encodeURI('/über/é'.normalize(form)))).json).to.eql([
        'é'.normalize(form),
        '/%C3%BCber/1',
      ])
      expect((await app.get(encodeURI('/a.größe'.normalize(form)))).text).to.equal('mixed')
    }
  })

  it('has rules that fit what people type', async () => {
    const app = await startApp(files)
    expect((await app.post('/', { json: { größe: 'grün', b: 'böse' } })).json.errors).to.have.all.keys('b')
  })
})

describe('unusual YAML', () => {
  it('takes an anchor on a key, and an alias as one', async () => {
    const app = await startApp('routes: [{ get: /, respond: { json: [{ &k a: 1, b: *k }, { *k : 2 }] } }]')
    expect((await app.get('/')).json).to.eql([{ a: 1, b: 'a' }, { a: 2 }])
  })

  for (const text of ['%YAML 1.2', '%YAML 1.2\n', '# note\n%TAG ! x\n']) {
    it(`locates a directive that has no document: ${JSON.stringify(text)}`, async () => {
      expect((await waybill(['check', makeFolder(text)])).output).to.match(
        /^routes.yaml:[12]:[1-9]\d*: error YAML_SYNTAX: /,
      )
    })
  }
})
