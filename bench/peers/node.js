// The limit: the same answers with no routing and no framework.
import { createServer } from 'node:http'
import { openDatabase, setting } from './setting.js'

const { work, port } = setting
const db = await openDatabase()
const extra = work === 'middleware' ? ['X-Served-By', 'bench'] : []

function answer(res, value, status = 200) {
  const body = JSON.stringify(value)
  res
    .writeHead(status, [
      ...extra,
      'Content-Type',
      'application/json; charset=utf-8',
      'Content-Length',
      Buffer.byteLength(body),
    ])
    .end(body)
}

function show(req, res) {
  const [, , owner, repo] = req.url.split('/')
  answer(res, { owner, repo, found: true })
}

function store(req, res) {
  let text = ''
  req.on('data', (chunk) => (text += chunk))
  req.on('end', () => {
    const { name, email, age } = JSON.parse(text || '{}')
    const isValid =
      name?.length <= 100 && /^[^\s@]+@[^\s@]+$/.test(email) && Number.isInteger(age) && age >= 0
    answer(res, { name, email, age }, isValid ? 200 : 422)
  })
}

async function find(req, res) {
  answer(
    res,
    await db('bench_users')
      .where({ id: Number(req.url.split('/')[3]) })
      .first(),
  )
}

createServer(db ? find : work === 'post' ? store : show).listen(port, '127.0.0.1')
