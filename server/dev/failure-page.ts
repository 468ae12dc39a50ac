import type { Excerpt } from '../diagnostics/frames.js'
import { cite } from '../diagnostics/report.js'
import type { Failure } from './failure.js'

export const PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'"

const STYLE = `
  :root { color-scheme: light dark; --page: #fafaf9; --box: #fff; --text: #1c1917; --faint: #6b645f; --rule: #e0ddd9; --red: #b91c1c; --marked: #fde8e8 }
  @media (prefers-color-scheme: dark) {
    :root { --page: #161514; --box: #211f1d; --text: #f0eeeb; --faint: #a8a29e; --rule: #3a3633; --red: #fca5a5; --marked: #4a2020 }
  }
  body { max-width: 60rem; margin: 0 auto; padding: 2.5rem 1.25rem; background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
  h1 { margin: 0.25rem 0 1rem; font-size: 1.5rem; line-height: 1.3; white-space: pre-wrap }
  h2 { margin: 2rem 0 0.5rem; font-size: 0.95rem }
  header, footer, .faint { color: var(--faint) }
  header strong { color: var(--red) }
  footer { margin-top: 2.5rem; font-size: 0.85rem }
  pre, ol { margin: 0; font: 0.875rem/1.7 ui-monospace, monospace }
  pre { display: grid; padding: 0.75rem 0; overflow-x: auto; background: var(--box); border: 1px solid var(--rule); border-radius: 6px; tab-size: 2 }
  pre > * { padding: 0 1rem; color: inherit }
  pre .faint { display: inline-block; min-width: 3ch; margin-right: 2ch; text-align: right; user-select: none }
  mark { background: var(--marked) }
  ol { padding: 0; list-style: none }`

/** A whole page, which loads nothing and runs no script. `request` is its method and path. */
export function failurePage({ name, message, causes, frames, excerpt }: Failure, request: string): string {
  const items = frames.map(
    (frame) => `<li>${escaped(cite(frame))} <span class="faint">${escaped(frame.name ?? '')}</span></li>`,
  )
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(`${name}: ${message}`)}</title>
<style>${STYLE}</style>
<header><strong>${escaped(name)}</strong> in ${escaped(request)}</header>
<main>
<h1>${escaped(message || name)}</h1>
${causes.map((cause) => `<p><span class="faint">Caused by</span> ${escaped(cause)}</p>`).join('\n')}
${excerpt ? sourceSection(excerpt) : ''}
<h2>Your frames</h2>
${items.length > 0 ? `<ol>${items.join('')}</ol>` : '<p>None of your code is in the stack. The terminal has the other frames.</p>'}
</main>
<footer>Only <code>waybill dev</code> shows this page, and only on localhost.</footer>
</html>
`
}

function sourceSection(excerpt: Excerpt): string {
  const lines = excerpt.lines.map(({ number, text }) => {
    const tag = number === excerpt.line ? 'mark' : 'span'
    return `<${tag}><span class="faint">${number}</span>${escaped(text)}</${tag}>`
  })
  return `<h2>${escaped(cite(excerpt))}</h2>\n<pre tabindex="0">${lines.join('')}</pre>`
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
}
