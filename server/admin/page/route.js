import { element } from './dom.js'
import { accessPill, card, codeFacts, facts, note, pill, routeName, sentence, sourceOf } from './parts.js'
import { linkTo } from './place.js'
import { ask } from './server.js'
import { trafficCard } from './traffic.js'

export const routeView = {
  tab: 'routes',

  read: (params) => ask('route', params),

  draw(route) {
    const { access, chain, bindings, rules, responses, chart } = route
    return [
      headOf(route),
      element(
        'div.columns',
        element(
          'div.stack',
          card(['Who may call it ', accessPill(access)], accessOf(access)),
          card('Chain', element('ol.chain', chain.map(linkOf), targetOf(route))),
        ),
        element(
          'div.stack',
          bindings.length > 0 && card('Parameters and bindings', codeFacts(bindings)),
          card('Rules', codeFacts(rules) || note('It has no rules for its input.')),
          responses.length > 0 && card('Responses', responsesOf(responses)),
        ),
      ),
      trafficCard(chart),
    ]
  },
}

function headOf(route) {
  const { name, summary, description, deprecated, tags = [], policies, source } = route
  const policyLinks = policies.map((it, at) => [at > 0 && ', ', element('a', { href: linkTo('guards') }, it)])
  return element(
    'section.card',
    element('h2.route.title', { tabindex: -1 }, routeName(route), deprecated && pill('warn', 'Deprecated')),
    summary && element('p', summary),
    description && note(description),
    facts([
      ['Name', name && element('span.code', name)],
      ['Source', element('span.code', source)],
      ['Tags', tags.join(', ')],
      ['Policies', policyLinks],
    ]),
  )
}

function accessOf({ verdict, conditions }) {
  const items = conditions.map((text) => element('li', sentence(text)))
  return [element('p', sentence(verdict)), items.length > 0 && element('ul', items)]
}

function linkOf({ name, isOwn, options, source }) {
  const kind = element('small', isOwn ? "the app's own" : 'built-in')
  return element(
    'li',
    element('div.bar', element('span', element('strong.code', name), ' ', kind), sourceOf(source)),
    codeFacts(options),
  )
}

function targetOf({ target }) {
  return element('li', element('strong.code.accent', target), ' ', element('small', 'target'))
}

function responsesOf(responses) {
  const tones = { 2: 'good', 4: 'warn', 5: 'bad' }
  return facts(responses.map(([status, text]) => [pill(tones[status[0]] ?? 'plain', status), sentence(text)]))
}
