import type { Bootstrap } from 'waybill'
import { replyFor } from './_errors.js'

const bootstrap: Bootstrap = (app) => app.onError(replyFor)

export default bootstrap
