import { element } from './dom.js'
import { counted } from './format.js'
import { card, facts, note, pill, sentence, sourceOf } from './parts.js'
import { linkTo } from './place.js'
import { ask } from './server.js'

const STATES = {
  holds: ['good', 'Holds'],
  passed: ['good', 'Passed'],
  failed: ['warn', 'Failed, and went live'],
  blocking: ['bad', 'Blocks the edit'],
}

export const guardsView = {
  read: () => ask('guards'),

  draw: ({ policies, gates, warnings }) => [
    element(
      'div.columns',
      card(
        'Policies',
        note(sentence('An edit that breaks one is rejected.')),
        listOf(policies.map(policyOf), 'There are no policies.'),
      ),
      card(
        'Gates',
        note('Requests that a release must answer rightly before it goes live.'),
        listOf(gates.map(gateOf), 'No test is a gate.'),
      ),
    ),
    warnings.length > 0 && card('Warnings of the live release', problemsOf(warnings)),
  ],
}

function listOf(items, otherwise) {
  return items.length > 0 ? element('ul.items', items) : element('p', otherwise)
}

function policyOf(policy) {
  const { name, under, hosts, methods, demands, except, routes } = policy
  const covered = element('a', { href: linkTo('routes', { q: `policy:${name}` }) }, counted(routes, 'route'))
  return itemOf(policy, [
    ['Covers', [covered, ' under ', element('code', under)]],
    ['Hosts', hosts?.join(', ')],
    ['Methods', methods?.join(', ')],
    ['Demands', sentence(demands.join(', and '))],
    ['Except', except.join(', ')],
  ])
}

function gateOf(gate) {
  return itemOf(gate, [['Request', element('span.code', gate.request)]])
}

function itemOf({ name, state, source, problems }, pairs) {
  return element(
    'li',
    element('div.bar', element('h3', name), pill(...STATES[state])),
    facts([...pairs, ['Source', sourceOf(source)]]),
    problemsOf(problems),
  )
}

function problemsOf(problems) {
  return problems.map((text) => element('p.problem.code', text))
}
