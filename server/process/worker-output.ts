import { once } from 'node:events'
import type { Readable } from 'node:stream'
import { logOutput } from '../log/output.js'

/** Output with no line break in this much is passed on as a line. */
const LONGEST_LINE = 16 * 1024 * 1024

/**
 * Passes a worker's standard output on, in whole lines, and resolves at its end. Workers that shared the pipe
 * would cut into each other's lines as soon as its reader fell behind.
 */
export async function forwardOutput(output: Readable): Promise<void> {
  let unfinished = ''
  const finishLine = (): void => {
    if (unfinished !== '') logOutput.write(`${unfinished}\n`)
    unfinished = ''
  }
  output.setEncoding('utf8').on('data', (text: string) => {
    const end = text.lastIndexOf('\n') + 1
    if (end > 0) logOutput.write(unfinished + text.slice(0, end))
    unfinished = end > 0 ? text.slice(end) : unfinished + text
    if (unfinished.length > LONGEST_LINE) finishLine()
  })
  await once(output, 'close').catch(() => {})
  finishLine()
}
