import type { IncomingMessage } from 'node:http'

const LOOPBACK_ADDRESS = /^(::1|(::ffff:)?127(\.\d+){3})$/
const LOCALHOST = /^localhost(:\d+)?$/i
const PROXY_HEADER = /^(via|forwarded|x-forwarded-.*|x-original-.*|x-real-ip|.*-(client|connecting)-ip)$/

/** Whether a request comes straight from a program or a page of the developer's own, and so may see the app's source. */
export function isLocalClient({ socket, headers, url = '', httpVersion }: IncomingMessage): boolean {
  const { host = '', origin } = headers
  // A page elsewhere can point a name of its own at 127.0.0.1, and a proxy often puts that address here.
  const addressesLocalhost = LOCALHOST.test(host) && url.startsWith('/')
  // Unless it is told otherwise, nginx adds no header, and speaks HTTP/1.0.
  const isRelayed = httpVersion === '1.0' || Object.keys(headers).some((name) => PROXY_HEADER.test(name))
  const isFromOtherOrigin = origin !== undefined && origin.toLowerCase() !== `http://${host.toLowerCase()}`
  return (
    LOOPBACK_ADDRESS.test(socket.remoteAddress ?? '') &&
    addressesLocalhost &&
    !isRelayed &&
    !isFromOtherOrigin
  )
}
