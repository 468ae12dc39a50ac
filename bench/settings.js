// Waybill against Fastify in every setting that moves the ratio, to find the worst and the best.

import { measureRound } from './paired.js'
import { median, printHead, printRow, rounded, spread } from './report.js'
import { tenRoutesOf } from './routes.js'

/** Every combination of the values. */
function combinations(choices) {
  return Object.entries(choices).reduce(
    (partial, [name, values]) =>
      partial.flatMap((some) => values.map((value) => ({ ...some, [name]: value }))),
    [{}],
  )
}

/** One pair of servers gives a figure for each traffic. */
function trialOf({ work, traffics, databaseUrl }, { routes, hasSchemas, holdsTick }, options) {
  const common = { work, routes, databaseUrl }
  const both = traffics(routes)
  const sides = [
    { name: 'waybill', setting: common, traffics: both },
    { name: 'fastify', setting: { ...common, hasSchemas, holdsTick }, traffics: both },
  ]
  const figures = both.map(({ urls }) => ({
    cells: [rounded(routes.length), urls.length, yesOrNo(hasSchemas), yesOrNo(holdsTick)],
    ratios: [],
    addRound,
  }))
  async function addRound() {
    const results = await measureRound(sides, options)
    results.forEach(([ours, theirs], at) => figures[at].ratios.push(ours.rate / theirs.rate))
  }
  return { figures, addRound }
}

const yesOrNo = (value) => (value ? 'yes' : 'no')
const lowestFirst = (figures) => figures.toSorted((a, b) => median(a.ratios) - median(b.ratios))

/**
 * Each setting gets one round. The lowest of many single rounds is partly bad luck, and the highest good luck, so
 * whichever setting stands at an end gets more, until both ends have had all their rounds.
 */
export async function measureSettings(title, workload, options) {
  const { routes, rounds } = options
  const trials = combinations({
    routes: [tenRoutesOf(routes), routes],
    hasSchemas: [true, false],
    holdsTick: [false, true],
  }).map((setting) => trialOf(workload, setting, options))
  for (const trial of trials) await trial.addRound()

  const figures = trials.flatMap((trial) => trial.figures)
  const ends = () => [0, -1].map((end) => lowestFirst(figures).at(end))
  const unsureEnd = () => ends().find(({ ratios }) => ratios.length < rounds)
  while (unsureEnd()) await unsureEnd().addRound()

  printHead(title, 'Routes', 'URLs', 'Response schemas', '`nextTick` workaround', 'Rounds')
  for (const { cells, ratios } of lowestFirst(figures)) printRow(spread(ratios, 2), ...cells, ratios.length)
  const range = ends().map(({ ratios }) => rounded(median(ratios), 2))
  console.log(`\n${title}: ${range.join('–')}× Fastify`)
}
