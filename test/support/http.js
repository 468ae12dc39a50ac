import { request } from 'node:http'

/** One request, with the path sent exactly as given. `json` and `form` make the body and its type. */
export function send(url, method, path, { headers = {}, body, json, form, agent = false } = {}) {
  const { hostname, port } = new URL(url)
  const type = form ? 'application/x-www-form-urlencoded' : json !== undefined && 'application/json'
  const payload = body ?? form ?? (json === undefined ? undefined : JSON.stringify(json))
  const all = {
    ...(type && { 'content-type': type }),
    ...(payload !== undefined &&
      !headers['transfer-encoding'] && { 'content-length': Buffer.byteLength(payload) }),
    ...headers,
  }
  return new Promise((resolve, reject) => {
    const sent = request({ hostname, port, method, path, headers: all, agent }, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks)
        resolve({
          status: response.statusCode,
          headers: response.headers,
          bytes,
          text: bytes.toString(),
          get json() {
            return JSON.parse(this.text)
          },
        })
      }, reject)
    })
    sent.on('error', reject).end(payload)
  })
}

/** `get`, `post` and the other methods, for one server. */
export function clientFor(url) {
  const methods = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options']
  const calls = methods.map((name) => [name, (path, options) => send(url, name.toUpperCase(), path, options)])
  return { url, ...Object.fromEntries(calls) }
}

/** The body and headers that `send` needs for a multipart form. */
export async function multipart(entries) {
  const form = new FormData()
  for (const entry of entries) form.append(...entry)
  const encoded = new Response(form)
  const headers = { 'content-type': encoded.headers.get('content-type') }
  return { headers, body: Buffer.from(await encoded.arrayBuffer()) }
}
