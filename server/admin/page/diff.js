import { element } from './dom.js'
import { note, routeName, sentence, sourceOf } from './parts.js'
import { ask, Refusal } from './server.js'

const KINDS = {
  weakened: ['bad', 'Weakened'],
  added: ['good', 'Added'],
  removed: ['warn', 'Removed'],
  changed: ['accent', 'Changed'],
}

const PATIENCE_MS = 60_000

const comparisons = new Map()

/** Gives the changes, or the error in their place. Releases never change, so changes are asked for once. */
export function compare(from, to) {
  const key = `${from} ${to}`
  if (!comparisons.has(key)) {
    const asking = ask('diff', { from, to }, PATIENCE_MS).catch((error) => {
      comparisons.delete(key)
      return error
    })
    comparisons.set(key, asking)
  }
  return comparisons.get(key)
}

/** For what `compare` gave, or for nothing while that is on its way. */
export function diffOf(sections) {
  if (!sections) return note('Comparing…')
  if (sections instanceof Refusal) return note(sections.message)
  if (sections instanceof Error) return note('The two releases could not be compared.')
  if (sections.length === 0) return note('No route differs. Code, tests or comments may.')
  return sections.map(({ kind, count, changes }) => {
    const [tone, title] = KINDS[kind]
    return element(
      `section.changes.${tone}`,
      element('h3', `${title} `, element('small', count.toLocaleString())),
      element('ul', changes.map(changeOf)),
      count > changes.length && note(`and ${(count - changes.length).toLocaleString()} more`),
    )
  })
}

function changeOf({ method, host, path, source, details }) {
  // A model or a policy has a word in brackets for its path, and no method worth showing.
  const name = routeName({ methods: path.startsWith('(') ? [] : [method], host, path })
  return element(
    'li',
    element('div.bar', element('span.route', name), sourceOf(source)),
    details.map((text) => element('p', sentence(text))),
  )
}
