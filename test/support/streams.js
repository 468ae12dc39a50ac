import { once } from 'node:events'
import { get } from 'node:http'
import { afterTest } from './hooks.js'
import { until } from './wait.js'

/** A response that is read as it comes. Its `outcome` becomes `ended` or `broken`. */
export async function openStream(url, options) {
  const request = get(url, { agent: false, ...options }).on('error', () => {})
  afterTest(() => request.destroy())
  const [response] = await once(request, 'response')
  const stream = {
    status: response.statusCode,
    headers: response.headers,
    text: '',
    leave: () => request.destroy(),
    until: (piece) => until(() => stream.text.includes(piece)),
    closing: () => until(() => stream.outcome),
  }
  response.setEncoding('utf8').on('data', (text) => (stream.text += text))
  response.on('end', () => (stream.outcome = 'ended')).on('error', () => (stream.outcome = 'broken'))
  return stream
}
