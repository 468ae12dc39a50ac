import { isIPv4 } from 'node:net'
import ipaddr from 'ipaddr.js'

/** `[2001:db8::1]:443` or `203.0.113.7:50001`, as some proxies write a client. */
const WITH_PORT = /^\[(.*)\](?::\d+)?$|^((?:::ffff:)?[\d.]+):\d+$/i
/** Ranges whose last 32 bits are the address of an IPv4 client. */
const HOLDING_IPV4 = ['ipv4Mapped', 'rfc6052']
const LONGEST = 64

/** What all requests of one client have in common. Whoever has an IPv6 address has the whole /64 around it. */
export function networkOf(written: string): string {
  if (isIPv4(written)) return written
  const [, bracketed, beforePort] = WITH_PORT.exec(written) ?? []
  const text = (bracketed ?? beforePort ?? written).replace(/%.*/, '')
  // A proxy may also leave out the brackets, and the port is then a ninth group.
  const ipv6 = [text, text.replace(/:\d+$/, '')].find((it) => ipaddr.IPv6.isValid(it))
  if (ipv6 === undefined) return text.slice(0, LONGEST)
  const address = ipaddr.IPv6.parse(ipv6)
  if (HOLDING_IPV4.includes(address.range())) return address.toByteArray().slice(-4).join('.')
  return address.parts
    .slice(0, 4)
    .map((part) => part.toString(16))
    .join(':')
}
