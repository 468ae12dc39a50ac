// The browser's own password never opens a rollback, so the token is asked for each time, and is not kept.

import { compare, diffOf } from './diff.js'
import { byId, element, show } from './dom.js'
import { shortHash } from './format.js'
import { Refusal, send } from './server.js'

const dialog = byId('rollback')
const form = dialog.querySelector('form')
const { token, confirm, cancel } = form.elements
let wanted

export async function confirmRollback(live, hash) {
  wanted = hash
  show(byId('rollback-title'), `Roll back from ${shortHash(live)} to ${shortHash(hash)}?`)
  show(byId('rollback-diff'), diffOf(undefined))
  show(byId('rollback-failure'))
  dialog.showModal()
  const changes = await compare(live, hash)
  if (wanted === hash) show(byId('rollback-diff'), diffOf(changes))
}

cancel.addEventListener('click', () => dialog.close())
dialog.addEventListener('close', () => form.reset())

form.addEventListener('submit', async (event) => {
  event.preventDefault()
  confirm.disabled = true
  show(byId('rollback-failure'))
  try {
    const headers = { Authorization: `Bearer ${token.value}`, 'Content-Type': 'application/json' }
    await send('rollback', { method: 'POST', headers, body: JSON.stringify({ hash: wanted }) })
    dialog.close()
  } catch (error) {
    show(byId('rollback-failure'), failureOf(error))
    token.select()
  } finally {
    confirm.disabled = false
  }
})

function failureOf(error) {
  if (!(error instanceof Refusal)) return element('p.bad', 'No answer came. See which release is live.')
  if (error.status === 401) return element('p.bad', 'That is not the admin token.')
  return [
    element('p.bad', error.message),
    error.diagnostics.map(({ file, line, message }) =>
      element('p.problem.code', `${file}:${line}: ${message}`),
    ),
  ]
}
