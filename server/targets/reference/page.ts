/** The browser itself keeps the page from loading anything from elsewhere, such as an image in a description. */
export const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data: blob:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'self'",
].join('; ')

/** A file of its own, since the policy allows no script in the page. */
export const START_SCRIPT = `SwaggerUIBundle({
  url: new URL('openapi.json', document.currentScript.src).href,
  dom_id: '#reference',
  deepLinking: true,
  validatorUrl: null,
  requestInterceptor(request) {
    // The middleware \`csrf\` wants its cookie repeated.
    const token = /(?:^|; )XSRF-TOKEN=([^;]*)/.exec(document.cookie)?.[1]
    if (token) request.headers['X-XSRF-TOKEN'] ??= decodeURIComponent(token)
    return request
  },
})
`

/** `path` is the page's own. Its files are named relative to that, so a proxy may put a prefix before it. */
export function pageOf(title: string, path: string): string {
  const lastSegment = path.slice(path.lastIndexOf('/') + 1)
  const folder = escaped(lastSegment === '' ? '.' : `./${lastSegment}`)
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${escaped(title)}</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="${folder}/swagger-ui.css">
  </head>
  <body>
    <div id="reference"></div>
    <script src="${folder}/swagger-ui-bundle.js"></script>
    <script src="${folder}/start.js"></script>
  </body>
</html>
`
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}
