import { chromium } from 'playwright-core'
import { afterTest } from './hooks.js'
import { describeWithVariable } from './needs.js'

/** A suite in a real browser. It is given a function that opens a page for one test. */
export function describeInBrowser(title, suite) {
  describeWithVariable('TEST_CHROMIUM', title, function (executablePath) {
    suite.call(this, async (options) => {
      const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] })
      afterTest(() => browser.close())
      const page = await browser.newPage(options)
      page.setDefaultTimeout(120_000)
      return page
    })
  })
}
