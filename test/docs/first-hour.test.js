import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { IMAGE_ENV, instruction } from '../deploy/image.js'
import { makeFolder, ROOT } from '../support/files.js'
import { describeWith } from '../support/needs.js'
import { blocksOf, read } from './pages.js'
import { linesOf, Reader } from './reader.js'
import { hasCurl } from './shell.js'

function cloneTheBlog({ cwd }, { folder }) {
  for (const name of ['manifests', 'handlers', 'migrations']) {
    cpSync(join(ROOT, name), join(cwd, folder, name), { recursive: true })
  }
}

/** The image's command as a plain process, in the folder that would be mounted. */
function runAsTheImage(reader, { app }) {
  const env = { ...IMAGE_ENV, WAYBILL_STATE_DIR: makeFolder() }
  return reader.start(JSON.parse(instruction('CMD').join(' ')), { cwd: join(reader.cwd, app), env })
}

function runTheStartScript(reader) {
  const [, , ...args] = JSON.parse(read('package.json')).scripts.start.split(' ')
  return reader.start(args)
}

/** The README invites its reader to change this, and then to run the tests. */
const GREETING = /^Hello from routes\.yaml$/m

const STAND_INS = [
  [/^git clone \S+ (?<folder>\S+)$/, cloneTheBlog],
  [/^docker run .* -v "\$PWD\/(?<app>\S+):\/app:ro" .* waybill$/, runAsTheImage],
  [/^npm start$/, runTheStartScript],
  // `.ci/` builds the image and installs the package.
  [/^(docker build|npm link)/, () => {}],
]

describeWith(hasCurl, 'install sh and curl', "A newcomer's first hour", () => {
  it('goes as the README shows it', () =>
    new Reader(STAND_INS).follow(read('README.md').replace(GREETING, '…')))

  it('goes as the tutorial shows it @long', async () => {
    const reader = new Reader()
    await reader.follow(read('docs/tutorial.md'))
    expect((await reader.server.admin.get('/activity.json')).text).to.include('"outcome":"rejected"')
  })
})

describe('The README', () => {
  const dockerLinesOf = (page) =>
    blocksOf(read(page))
      .flatMap(({ text }) => linesOf(text))
      .filter((line) => line.startsWith('docker '))

  it('gives Docker only commands of the page on deployment', () => {
    expect(dockerLinesOf('README.md')).to.not.eql([])
    expect(dockerLinesOf('docs/deployment.md')).to.include.members(dockerLinesOf('README.md'))
  })
})
