import { compare, diffOf } from './diff.js'
import { byId, element } from './dom.js'
import { duration, moment, shortHash } from './format.js'
import { card, note, pill, sentence } from './parts.js'
import { linkTo } from './place.js'
import { confirmRollback } from './rollback.js'
import { ask } from './server.js'

const OUTCOMES = {
  started: ['accent', 'Started'],
  applied: ['good', 'Applied'],
  rejected: ['bad', 'Rejected'],
  rollback: ['warn', 'Rolled back'],
}
const CHANGES_SHOWN = 3
const DIFF_PATIENCE_MS = 300

let liveHash

byId('releases').addEventListener('click', ({ target }) => {
  if (target.dataset.rollBackTo) void confirmRollback(liveHash, target.dataset.rollBackTo)
})

export const releasesView = {
  async read({ hash }) {
    const answer = await ask('releases')
    const { releases, reloads } = answer
    const live = releases.find((it) => it.live)
    const chosen = releases.find((it) => it.hash === hash) ?? live
    // What it replaced is known only for a reload that this process remembers.
    const replaced = arrivalOf(chosen, reloads)?.previous
    const before = releases.find((it) => it.hash === replaced) ?? releases[releases.indexOf(chosen) + 1]
    const diff = before && (await soon(compare(before.hash, chosen.hash)))
    return { ...answer, live, chosen, before, diff }
  },

  draw(answer) {
    const { releases, reloads, live } = answer
    liveHash = live.hash
    const items = releases.map((release) => releaseOf(release, answer))
    return element(
      'div.columns.releases',
      card('Releases', element('ul.items.choices', items)),
      chosenOf(answer),
      card('Recent reloads', element('ol.items', { id: 'reloads' }, reloads.map(reloadOf))),
    )
  },
}

/** Comparing large apps takes seconds, for which the way to a rollback must not wait. */
function soon(promise) {
  return Promise.race([promise, new Promise((resolve) => setTimeout(resolve, DIFF_PATIENCE_MS))])
}

function arrivalOf({ hash }, reloads) {
  return reloads.find((it) => it.hash === hash && it.outcome === 'applied')
}

function releaseOf(release, { chosen, reloads }) {
  const { hash, loadedAt, live } = release
  const isWeaker = arrivalOf(release, reloads)?.changes[0]?.kind === 'weakened'
  const link = element(
    'a',
    { href: linkTo('releases', { hash }), 'aria-current': release === chosen },
    element('strong.code', shortHash(hash)),
    live && pill('good', 'Live'),
    isWeaker && pill('bad', 'Weakened'),
    element('small', moment(loadedAt)),
  )
  return element('li', link)
}

function chosenOf({ chosen, before, diff, canRollBack }) {
  const destination = chosen.live ? before : chosen
  return element(
    'section.card',
    { id: 'chosen' },
    element(
      'div.bar',
      element('h2', 'Release ', element('span.code', chosen.hash)),
      destination && rollbackButton(destination.hash, canRollBack),
    ),
    before
      ? [note('Compared with ', element('code', shortHash(before.hash))), diffOf(diff)]
      : note('No earlier release is kept.'),
  )
}

function rollbackButton(hash, canRollBack) {
  if (!canRollBack) return element('small', sentence('A rollback needs `--admin-token`.'))
  return element('button', { 'data-roll-back-to': hash }, `Roll back to ${shortHash(hash)}…`)
}

function reloadOf({ at, outcome, hash, milliseconds, files, changes }) {
  const took = milliseconds !== undefined && ` · ${duration(milliseconds)}`
  return element(
    'li',
    element('div.bar', pill(...OUTCOMES[outcome]), element('small', moment(at), took)),
    element('p.code.quiet', [hash && shortHash(hash), ...files].filter(Boolean).join(' · ')),
    changes.slice(0, CHANGES_SHOWN).map(({ kind, text }) => element(`p.change.${kind}`, sentence(text))),
    changes.length > CHANGES_SHOWN && note('and more'),
  )
}
