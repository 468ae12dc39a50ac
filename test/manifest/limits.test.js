import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { QUICK_CPU_SECONDS } from '../support/quickly.js'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const check = (files, cpuSeconds) =>
  waybill(['check', makeFolder(files)], { node: ['--max-old-space-size=512'], cpuSeconds })
const nested = (depth) =>
  `routes: [${'{ group: /g, routes: ['.repeat(depth)}{ get: /, respond: {} }${'] }'.repeat(depth)}]`
const chain = (depth, includes) => ({
  'routes.yaml': 'routes: [{ include: _0.yaml }]',
  ...Object.fromEntries(
    times(depth, (at) => [
      `_${at}.yaml`,
      `routes: [${times(at + 1 < depth ? includes : 0, () => `{ include: _${at + 1}.yaml }`)}]`,
    ]),
  ),
})
const manyRoutes = (groups) =>
  `x-r: &r [${times(500, (at) => `{ get: /r${at}, respond: {} }`)}]\nroutes: [${times(groups, (at) => `{ group: /g${at}, routes: *r }`)}]`

describe('manifest limits, under a 512 MB heap', () => {
  for (const [name, files, code, limit, cpuSeconds = QUICK_CPU_SECONDS] of [
    ['a file over 3 MB', `# ${'x'.repeat(3 * 1024 * 1024)}`, 'LIMIT_FILE_SIZE', '3 MB'],
    // These are planned up to the limit.
    ['more than 50,000 routes', manyRoutes(101), 'LIMIT_ROUTES', '50,000', 3 * QUICK_CPU_SECONDS],
    ['groups 101 deep', nested(101), 'LIMIT_DEPTH', '100'],
    ['groups 20,000 deep', nested(20_000), 'LIMIT_DEPTH', '100'],
    ['3 million open brackets', `x-a: ${'['.repeat(3e6)}`, 'LIMIT_DEPTH', '100'],
    ['includes 101 deep', chain(101, 1), 'LIMIT_DEPTH', '100'],
    ['includes that double 40 times', chain(40, 2), 'LIMIT_VALUES', '5 million'],
    [
      'an alias bomb',
      `x-0: &a0 x\n${times(30, (at) => `x-${at + 1}: &a${at + 1} [${times(9, () => `*a${at}`)}]`).join('\n')}`,
      'LIMIT_VALUES',
      '5 million',
    ],
    [
      'an include cycle',
      { ...chain(2, 1), '_1.yaml': 'routes: [{ include: _0.yaml }]' },
      'INCLUDE_CYCLE',
      '_0.yaml → _1.yaml → _0.yaml',
    ],
  ]) {
    it(`quickly names the limit for ${name} @soak`, async () => {
      const { code: status, stdout, stderr } = await check(files, cpuSeconds)
      expect([status, stderr]).to.eql([1, ''])
      expect(stdout).to.include(`error ${code}:`).and.include(limit).and.include('\n1 error')
    })
  }

  it('accepts what is just inside them @soak', async () => {
    expect((await check(nested(100))).stdout).to.equal('ok: 1 route\n')
    expect((await check(manyRoutes(100))).stdout).to.equal('ok: 50,000 routes\n')
  })
})
