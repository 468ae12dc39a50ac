import { byId, element, show } from './dom.js'
import { amount, counted, duration } from './format.js'
import { accessPill, breakable, note, routeLink } from './parts.js'
import { linkTo, replacePlace } from './place.js'
import { ask } from './server.js'
import { trafficCard, trendOf } from './traffic.js'

const COLUMNS = [
  ['th', 'Route'],
  ['th.target', 'Target'],
  ['th', 'Access'],
  ['th.history', 'Trend'],
  ['th.number', 'Requests'],
  ['th.number', '4xx'],
  ['th.number', '5xx'],
  ['th.number', 'Mean'],
]

const filter = byId('filter')
filter.addEventListener('submit', (event) => event.preventDefault())
filter.addEventListener('input', () => replacePlace('routes', Object.fromEntries(new FormData(filter))))

addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target.matches('input, select') || byId('routes').hidden) return
  event.preventDefault()
  filter.elements.q.focus()
})

export const routesView = {
  enter({ q = '', by = 'prefix' }) {
    filter.elements.q.value = q
    filter.elements.by.value = by
  },

  read: (params) => ask('routes', params),

  draw({ total, found, page, pages, routes, chart, unmatched }, params) {
    show(byId('all-traffic'), trafficCard(chart, [['No route', amount(unmatched.requests)]]))
    show(byId('found'), found < total && `${found.toLocaleString()} of `, total.toLocaleString())
    if (found === 0) return note(total === 0 ? 'The live release has no routes.' : 'No route matches.')
    const headings = COLUMNS.map(([name, text]) => element(name, { scope: 'col' }, text))
    return [
      element('table', element('thead', element('tr', headings)), groupsOf(routes).map(bodyOf)),
      pages > 1 && pagerOf(page, pages, params),
    ]
  },
}

function groupsOf(routes) {
  const groups = []
  for (const route of routes) {
    const last = groups.at(-1)
    if (last && last[0].group?.name === route.group?.name) last.push(route)
    else groups.push([route])
  }
  return groups
}

function bodyOf(routes) {
  const { group } = routes[0]
  return element('tbody', group && headingOf(group), routes.map(rowOf))
}

function headingOf({ name, size }) {
  const cell = element(
    'th',
    { scope: 'rowgroup', colspan: COLUMNS.length },
    element('span.code', breakable(name)),
    element('small', counted(size, 'route')),
  )
  return element('tr.group', cell)
}

function rowOf(route) {
  const { requests, clientErrors, serverErrors, meanMs } = route.traffic
  // A phone has no column headings, and shows the unit instead.
  const number = (value, tone, unit, format = amount) =>
    value > 0
      ? element(`td.number.${tone}`, { 'data-unit': unit }, format(value))
      : element('td.number.none', '–')
  return element(
    'tr.row',
    element('td.name', routeLink(route)),
    element('td.target.code.quiet', { title: route.target }, route.target),
    element('td', accessPill(route.access)),
    element('td.history', requests > 0 && trendOf(route.trend)),
    number(requests, 'usual', ' req'),
    number(clientErrors, 'warn', '×4xx'),
    number(serverErrors, 'bad', '×5xx'),
    number(meanMs, 'usual', '', duration),
  )
}

function pagerOf(page, pages, params) {
  const step = (text, to) =>
    to >= 1 && to <= pages
      ? element('a.button', { href: linkTo('routes', { ...params, page: to }) }, text)
      : element('span.button.none', text)
  return element(
    'nav.pager',
    { 'aria-label': 'Pages' },
    step('Previous', page - 1),
    element('span.quiet', `Page ${page} of ${pages}`),
    step('Next', page + 1),
  )
}
