// Preloaded into a peer, so that it has the workaround for a slow `nextTick` that Waybill has.

import { TickShape } from '#server/http/tick-shape.js'

globalThis.tickShape = new TickShape()
