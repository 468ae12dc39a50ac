// Shows the view that the fragment names, and keeps it fresh. A view has `read`, which asks the server, `draw`,
// which makes elements of the answer, and perhaps `enter`, which sets its form.

import { byId, element, show } from './dom.js'
import { guardsView } from './guards.js'
import { matchView } from './match.js'
import { card, sentence } from './parts.js'
import { currentPlace, linkTo } from './place.js'
import { releasesView } from './releases.js'
import { routeView } from './route.js'
import { routesView } from './routes.js'
import { ask, Refusal } from './server.js'
import { showAbsence, showStatus } from './status.js'

const REFRESH_MS = 1000
const VIEWS = {
  routes: routesView,
  route: routeView,
  match: matchView,
  guards: guardsView,
  releases: releasesView,
}

/** How each place was left, so that Back finds the same row. */
const departures = new Map()
let place
let drawn
let timer
let turns = 0

function navigate() {
  const { name, params } = currentPlace()
  if (drawn) departures.set(drawn.link, { top: scrollY, href: document.activeElement.getAttribute('href') })
  const known = Object.hasOwn(VIEWS, name) ? name : 'routes'
  place = { name: known, params, link: linkTo(known, params) }
  VIEWS[known].enter?.(params)
  void refresh()
}

async function refresh() {
  clearTimeout(timer)
  const turn = ++turns
  const view = VIEWS[place.name]
  const [status, answer] = await Promise.allSettled([ask('status'), view.read(place.params)])
  // An answer to an older question must not replace that to a newer one.
  if (turn !== turns) return
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS)
  if (status.reason) return showAbsence(status.reason.status)
  showStatus(status.value)
  draw(answer.reason ? failureOf(answer.reason) : view.draw(answer.value, place.params))
}

function failureOf(error) {
  const text = error instanceof Refusal ? error.message : 'The server did not answer in time'
  return card(sentence(text), element('p', element('a', { href: linkTo('routes') }, 'All routes')))
}

function draw(contents) {
  const section = byId(place.name)
  show(section.querySelector('[data-answer]'), contents)
  if (drawn === place) return
  for (const name of Object.keys(VIEWS)) byId(name).hidden = name !== place.name
  const tab = linkTo(VIEWS[place.name].tab ?? place.name)
  for (const link of document.querySelectorAll('header nav a')) {
    link.setAttribute('aria-current', link.hash === tab ? 'page' : 'false')
  }
  const isElsewhere = drawn && (drawn.name !== place.name || drawn.params.page !== place.params.page)
  if (isElsewhere && !section.querySelector('form:focus-within')) arriveIn(section)
  drawn = place
}

/** Takes the keyboard and the scroll position along, as loading a page would. */
function arriveIn(section) {
  const { top = 0, href } = departures.get(place.link) ?? {}
  const left = [...section.querySelectorAll('a.route')].find((link) => link.getAttribute('href') === href)
  const start = left ?? section.querySelector('h2[tabindex]')
  start?.focus({ preventScroll: true })
  scrollTo(0, left ? top : 0)
}

history.scrollRestoration = 'manual'
addEventListener('hashchange', navigate)
document.addEventListener('visibilitychange', () => document.hidden || refresh())
navigate()
