// What every view has above it: the live release, and anything that is amiss.

import { byId, element, show } from './dom.js'
import { counted, moment, shortHash } from './format.js'
import { note } from './parts.js'

const ABSENCES = {
  401: 'The server no longer takes this token. Reload the page to give another.',
  503: 'The server is starting.',
}

let answeredAt

export function showStatus({ release, rejected, rolledBack }) {
  answeredAt = Date.now()
  showNotice('away', undefined)
  show(byId('live'), element('span.code', shortHash(release.hash)), ` since ${moment(release.loadedAt)}`)
  showNotice('rejected', rejected && rejectionOf(rejected))
  showNotice('rolled-back', rolledBack && rollbackOf(rolledBack))
  if (rejected) showState('bad', 'Live, edit rejected')
  else if (rolledBack) showState('warn', 'Live, rolled back')
  else showState('good', 'Live')
}

/** `status` is absent if there was no answer at all. */
export function showAbsence(status) {
  showState('bad', 'Not answering')
  showNotice('away', [
    element('h2', ABSENCES[status] ?? 'The server is not answering.'),
    note(answeredAt && `What you see is from ${moment(answeredAt)}. `, 'The page keeps trying.'),
  ])
}

function showState(tone, text) {
  byId('state').className = `pill ${tone}`
  show(byId('state'), text)
}

function showNotice(id, contents) {
  byId(id).hidden = !contents
  show(byId(id), contents)
}

function rejectionOf({ at, problems, more }) {
  return [
    element(
      'h2',
      'An edit was rejected ',
      element('small', `${moment(at)} · ${counted(problems.length + more, 'problem')}`),
    ),
    note('The live release keeps serving. Mend the files, and they load by themselves.'),
    element(
      'div',
      { id: 'problems', tabindex: 0, role: 'group', 'aria-label': 'Problems' },
      problems.map(problemOf),
    ),
    more > 0 &&
      note(`${counted(more, 'more problem')}: see `, element('a', { href: 'status' }, 'the status')),
  ]
}

/** The quoted line must not wrap, or the caret below it would point elsewhere. */
function problemOf(text) {
  const [headline, ...quoted] = text.split('\n')
  return element('div.problem.code', headline, quoted.length > 0 && element('pre', quoted.join('\n')))
}

function rollbackOf({ at, from }) {
  return [
    element('h2', 'A rollback stands ', element('small', moment(at))),
    note('It replaced ', element('code', shortHash(from)), '. The next good edit of the files ends it.'),
  ]
}
