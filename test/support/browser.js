import { chromium } from 'playwright-core'
import { afterTest } from './hooks.js'
import { describeWithVariable } from './needs.js'

/** A suite in a real browser. It is given a function that opens a page for one test. */
export function describeInBrowser(title, suite) {
  describeWithVariable('TEST_CHROMIUM', title, function (executablePath) {
    let launching
    after(async () => (await launching)?.close())

    suite.call(this, async (options) => {
      launching ??= chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] })
      // Each page has cookies and a cache of its own.
      const page = await (await launching).newPage(options)
      afterTest(() => page.close())
      page.setDefaultTimeout(120_000)
      return page
    })
  })
}
