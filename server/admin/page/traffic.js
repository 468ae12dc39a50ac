import { element, svgElement } from './dom.js'
import { amount, counted, duration, moment, shortHash } from './format.js'

/** In pixels: the bars stand on `FLOOR`, and the marks' labels have the room above `CEILING`. */
const [CEILING, FLOOR] = [16, 76]
/** The part of a chart's width that a mark's label needs, in percent. */
const LABEL_WIDTH = 20

const REQUESTS = {
  title: ({ slotMs }) => `Requests per ${slotMs / 1000} s`,
  format: amount,
  layersOf: ({ requests, clientErrors, serverErrors }) => ({
    bad: serverErrors,
    warn: clientErrors,
    accent: requests - clientErrors - serverErrors,
  }),
  describe: (slot) =>
    `${counted(slot.requests, 'request')}, ${slot.clientErrors} 4xx, ${slot.serverErrors} 5xx`,
}

const LATENCY = {
  title: () => 'Mean latency',
  format: duration,
  layersOf: ({ meanMs }) => ({ plain: meanMs }),
  describe: ({ meanMs, slowestMs }) => `mean ${duration(meanMs)}, slowest ${duration(slowestMs)}`,
}

/** `more` has further figures, each a name and its text. */
export function trafficCard(chart, more = []) {
  const { requests, clientErrors, serverErrors, meanMs, slowestMs } = chart.total
  const figures = [
    ['Requests', amount(requests), 'accent'],
    ['4xx', amount(clientErrors), 'warn'],
    ['5xx', amount(serverErrors), 'bad'],
    ['Mean', requests > 0 ? duration(meanMs) : '–'],
    ['Slowest', requests > 0 ? duration(slowestMs) : '–'],
    ...more,
  ]
  const minutes = (chart.slots.length * chart.slotMs) / 60_000
  return element(
    'section.card.traffic',
    element(
      'div',
      element('h2', 'Traffic ', element('small', `last ${minutes} minutes`)),
      element('dl.figures', figures.map(figure)),
    ),
    barChart(chart, REQUESTS),
    barChart(chart, LATENCY),
  )
}

function figure([name, text, tone]) {
  return element('div', element('dt', tone && element(`span.swatch.${tone}`), name), element('dd', text))
}

function barChart(chart, measure) {
  const heightOf = (slot) => Object.values(measure.layersOf(slot)).reduce((sum, value) => sum + value)
  const peak = Math.max(...chart.slots.map(heightOf))
  const title = measure.title(chart)
  const scale = peak > 0 ? `peak ${measure.format(peak)}` : 'no requests'
  const releases = chart.marks.map(({ hash, at }) => `${shortHash(hash)} at ${moment(at)}`)
  const label = `${title}, ${scale}. Releases: ${releases.join(', ') || 'none'}`
  return element(
    'figure',
    element('figcaption.bar', element('span', title), element('span', scale)),
    svgElement(
      'svg.chart',
      { role: 'img', 'aria-label': label, height: FLOOR + 1 },
      chart.slots.map((slot, at) => slot.requests > 0 && barOf(chart, at, measure, peak)),
      marksOf(chart),
    ),
    element('div.bar', element('span', moment(chart.from)), element('span', 'now')),
  )
}

function barOf({ from, slotMs, slots }, at, { layersOf, describe }, peak) {
  const step = 100 / slots.length
  const place = { x: `${(at + 0.1) * step}%`, width: `${0.8 * step}%` }
  let y = FLOOR
  const layers = Object.entries(layersOf(slots[at])).map(([tone, value]) => {
    if (value === 0) return undefined
    // One failure among thousands must still be seen.
    const height = Math.max(1.5, (value / peak) * (FLOOR - CEILING))
    y -= height
    return svgElement(`rect.${tone}`, { ...place, y, height })
  })
  return svgElement('g', svgElement('title', `${moment(from + at * slotMs)}: ${describe(slots[at])}`), layers)
}

/** Where marks crowd, the newest has the label. */
function marksOf({ from, slotMs, slots, marks }) {
  let freeUpTo = Infinity
  return marks.toReversed().map(({ at, hash, origin }) => {
    const percent = Math.min(100, ((at - from) / (slots.length * slotMs)) * 100)
    const x = `${percent}%`
    const isLabelled = percent <= freeUpTo && percent >= LABEL_WIDTH
    if (isLabelled) freeUpTo = percent - LABEL_WIDTH
    const what = origin === 'rollback' ? 'Rolled back to' : 'Release'
    return svgElement(
      'g.mark',
      svgElement('title', `${what} ${shortHash(hash)}, ${moment(at)}`),
      svgElement('line', { x1: x, x2: x, y1: isLabelled ? 2 : CEILING - 2, y2: FLOOR }),
      isLabelled && svgElement('text', { x, dx: -4, y: 10 }, shortHash(hash)),
    )
  })
}

/** The requests of one row, each number a bar. */
export function trendOf(counts) {
  const peak = Math.max(...counts)
  const bars = counts.map((count, at) => (count > 0 ? `M${at * 4 + 2} 16v${-1 - (count / peak) * 15}` : ''))
  const size = { width: counts.length * 4, height: 16 }
  return svgElement('svg.trend', { ...size, 'aria-hidden': true }, svgElement('path', { d: bars.join('') }))
}
