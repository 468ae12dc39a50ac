import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'

describe('waybill diff', () => {
  it('tells routes apart by their hosts', async () => {
    const [before, after] = ['a', 'b'].map((name) =>
      makeFolder(`routes: [{ get: /x, host: ${name}.test, respond: {} }]`),
    )
    const { stdout } = await waybill(['diff', before, after])
    expect(stdout).to.include('- GET a.test/x ').and.include('+ GET b.test/x ')
  })
})
