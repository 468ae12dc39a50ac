import type { IncomingMessage, Server, ServerResponse } from 'node:http'

/** Node sends `100 Continue` at once, and so asks for a body that a 401 or a 413 is about to refuse. */
export function continueOnlyWhenRead(server: Server): void {
  server.on('checkContinue', (req: IncomingMessage, res: ServerResponse) => {
    if (server.listenerCount('checkContinue') > 1) return
    const { _read: read } = req
    req._read = (size) => {
      req._read = read
      if (!res.headersSent) res.writeContinue()
      req._read(size)
    }
    server.emit('request', req, res)
  })
}
