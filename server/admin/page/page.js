const REFRESH_MS = 1000
/** A longer table would make typing in the search box slow. */
const ROWS_SHOWN = 300

const byId = (id) => document.getElementById(id)
const clock = (time) => new Date(time).toLocaleTimeString()
let table = { routes: [] }
let lastActivity

/** Strings become text nodes, so nothing from a manifest is ever read as markup. */
function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className })
  node.append(...children.flat().filter(Boolean))
  return node
}

function routeRow({ method, path, name, summary, chain, target, rules, source }) {
  const chip = (text) => Object.assign(element('span', 'chip', text.split(' ')[0]), { title: text })
  return element(
    'tr',
    '',
    element('td', '', element('span', `method ${method.toLowerCase()}`, method)),
    element(
      'td',
      '',
      element(
        'div',
        'code path',
        path.split(/(?=\/)/).map((step) => element('span', '', step)),
      ),
      element('div', 'quiet', [name, summary].filter(Boolean).join(' · ')),
    ),
    element('td', '', chain.map(chip), element('span', 'chip target', target)),
    element(
      'td',
      'code rules',
      rules.map((rule) => element('div', '', rule)),
    ),
    element('td', 'code quiet source', source),
  )
}

function showRoutes() {
  const words = byId('search').value.toLowerCase().split(/\s+/)
  const found = table.routes.filter((route) => {
    const text = Object.values(route).flat().join(' ').toLowerCase()
    return words.every((word) => text.includes(word))
  })
  const shown = found.slice(0, ROWS_SHOWN)
  const nothing = element(
    'tr',
    '',
    Object.assign(element('td', 'quiet', 'No route matches.'), { colSpan: 5 }),
  )
  byId('rows').replaceChildren(...(shown.length > 0 ? shown.map(routeRow) : [nothing]))
  byId('shown').textContent =
    shown.length < table.routes.length ? `${shown.length} of ${table.routes.length}` : ''
}

function reloadItem({ at, outcome, milliseconds, files, changes }) {
  const took = milliseconds === undefined ? '' : ` · ${milliseconds} ms`
  return element(
    'li',
    '',
    element(
      'div',
      'bar',
      element('span', `pill ${outcome}`, outcome),
      element('span', 'quiet', clock(at) + took),
    ),
    element('div', 'code quiet', files.join(', ')),
    changes.map(({ kind, text }) => element('div', `change ${kind}`, text)),
  )
}

function showActivity({ release, rejected, problems, reloads }) {
  byId('hash').textContent = release.hash
  byId('loaded').textContent = new Date(release.loadedAt).toLocaleString()
  byId('count').textContent = release.routes.toLocaleString()
  byId('rejected').hidden = !rejected
  byId('rejected-at').textContent = rejected ? clock(rejected.at) : ''
  byId('problems').replaceChildren(...problems.map((text) => element('pre', '', text)))
  byId('reloads').replaceChildren(...reloads.map(reloadItem))
}

function showState(text, kind) {
  if (byId('state').textContent !== text)
    Object.assign(byId('state'), { textContent: text, className: `pill ${kind}` })
}

async function read(path) {
  // `fetch` refuses a relative URL on a page whose own address holds the token.
  const response = await fetch(new URL(path, location.origin + location.pathname), {
    signal: AbortSignal.timeout(10_000),
  })
  if (!response.ok) throw new Error(`${path} answered ${response.status}`)
  return response.text()
}

async function refresh() {
  try {
    const text = await read('activity.json')
    const activity = JSON.parse(text)
    if (activity.release.hash !== table.hash) {
      table = JSON.parse(await read('routes.json'))
      showRoutes()
    }
    // Drawing the same again would take away a selection.
    if (text !== lastActivity) showActivity(activity)
    lastActivity = text
    showState(...(activity.rejected ? ['Live, edit rejected', 'rejected'] : ['Live', 'applied']))
  } catch {
    showState('Not answering', 'rejected')
  }
  setTimeout(refresh, REFRESH_MS)
}

byId('search').addEventListener('input', showRoutes)
await refresh()
