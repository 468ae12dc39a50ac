import { byId, element } from './dom.js'
import { accessPill, codeFacts, note, pill, routeLink } from './parts.js'
import { linkTo } from './place.js'
import { ask } from './server.js'

const form = byId('request')
form.addEventListener('submit', (event) => {
  event.preventDefault()
  const { method, url } = form.elements
  location.hash = linkTo('match', { method: method.value.toUpperCase(), url: url.value.trim() })
})

export const matchView = {
  enter({ method = 'GET', url = '' }) {
    form.elements.method.value = method
    form.elements.url.value = url
  },

  read: ({ method = 'GET', url }) => url && ask('match', { method, url }),

  draw(answer) {
    if (!answer) return []
    return element('div.outcome', answer.matched ? hitOf(answer) : missOf(answer))
  },
}

function hitOf({ routes, params, refusal, target, source, middleware }) {
  const chain = [...middleware, target].join(' → ')
  return [
    refusal
      ? element('p', pill('warn', '400'), ` This route takes it, and refuses a parameter. ${refusal}`)
      : element('p', pill('good', 'Match'), ' This route takes it.'),
    routes.map(lineOf),
    codeFacts([
      ...Object.entries(params).map(([name, text]) => [`{${name}}`, text]),
      ['chain', chain],
      ['source', source],
    ]),
  ]
}

function missOf({ reason, routes }) {
  return [
    element('p', pill('bad', 'No match'), ` ${reason[0].toUpperCase()}${reason.slice(1)}.`),
    routes.length > 0 && note('The nearest routes:'),
    routes.map(lineOf),
  ]
}

function lineOf(route) {
  return element('div.bar.found', routeLink(route), accessPill(route.access))
}
