import { fstatSync, writeSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'

/** What waits for a slow reader. Lines past it are dropped. */
const MOST_WAITING = 16 * 1024 * 1024
/** Small writes show how far a slow reader has got. */
const CHUNK = 16 * 1024
/** At a stop, a reader that takes nothing for this long is given up on. */
const PATIENCE_MS = 2000
const STDOUT = 1

type Write = (text: string, done: (unwritten: string) => void) => void

/** Standard output for the log. It writes whole lines, never blocks on a pipe, and counts what it has to drop. */
class LogOutput {
  /** Lines, since the process started. */
  dropped = 0
  /** Told how many lines were lost, once writing works again. */
  onRecovery: ((lost: number) => void) | undefined
  #reported = 0
  readonly #waiting: string[] = []
  #waitingSize = 0
  #writing = 0
  #progressAt = 0
  #lastChunk = ''
  #gaveUp = false
  #write: Write | undefined

  /** Takes one or more whole lines. */
  readonly write = (lines: string): void => {
    if (this.#waitingSize + lines.length > MOST_WAITING) {
      this.dropped += linesIn(lines)
      return
    }
    this.#waiting.push(lines)
    this.#waitingSize += lines.length
    this.#pump()
  }

  /** Waits, at most that long, until all is out. Gives the number of lines that were lost and never reported. */
  async drain(limitMs: number): Promise<number> {
    const deadline = performance.now() + limitMs
    this.#progressAt = performance.now()
    const isBehind = (): boolean => this.#writing > 0 || process.stdout.writableLength > 0
    while (isBehind() && performance.now() < Math.min(deadline, this.#progressAt + PATIENCE_MS)) {
      await sleep(5)
    }
    this.#gaveUp = isBehind()
    return this.dropped - this.#reported + this.#writing + linesIn(this.#waiting.join(''))
  }

  #pump(): void {
    if (!this.#write) process.once('exit', () => this.#flushAtExit())
    const write = (this.#write ??= writerOfStdout())
    while (this.#waiting.length > 0 && (this.#writing === 0 || process.stdout.writableLength === 0)) {
      const chunk = this.#takeChunk()
      const lines = linesIn(chunk)
      this.#writing += lines
      this.#lastChunk = chunk
      write(chunk, (unwritten) => {
        this.#writing -= lines
        this.#progressAt = performance.now()
        this.dropped += linesIn(unwritten)
        if (this.#waiting.length > 0) this.#pump()
        else if (unwritten === '') this.#reportLoss()
      })
    }
  }

  /** After `process.exit` nothing is written any more unless it is written here, without the event loop. */
  #flushAtExit(): void {
    if (this.#writing === 0 || this.#gaveUp) return
    const unwritten = (process.stdout as { _handle?: PipeHandle })._handle?.writeQueueSize ?? 0
    const last = Buffer.from(this.#lastChunk)
    const isOurs = [last.length, this.#lastChunk.length].includes(process.stdout.writableLength)
    // Where `console.log` stands in the queue too, a line may have been cut, and must at least be ended.
    const start = isOurs ? last.subarray(last.length - unwritten) : Buffer.from(unwritten > 0 ? '\n' : '')
    writeBlocking(Buffer.concat([start, Buffer.from(this.#waiting.join(''))]))
  }

  #takeChunk(): string {
    let [count, size] = [0, 0]
    while (count < this.#waiting.length && size < CHUNK) size += this.#waiting[count++]!.length
    this.#waitingSize -= size
    return this.#waiting.splice(0, count).join('')
  }

  #reportLoss(): void {
    const lost = this.dropped - this.#reported
    this.#reported = this.dropped
    if (lost > 0) this.onRecovery?.(lost)
  }
}

/** A process has one standard output, whatever number of apps it runs. */
export const logOutput = new LogOutput()

function linesIn(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++
  return count
}

function writerOfStdout(): Write {
  const stats = fstatSync(STDOUT)
  return stats.isFIFO() || stats.isSocket() || process.stdout.isTTY ? streamWriter() : fileWriter()
}

/** Shares its stream with `console.log`, so that neither cuts into the other's lines. */
function streamWriter(): Write {
  const { stdout } = process
  const pipe =
    stdout.isTTY || process.platform === 'win32' ? undefined : (stdout as { _handle?: PipeHandle })._handle
  // Each write hears of its own failure.
  stdout.on('error', () => {})
  return (text, done) => {
    // A child process that inherits the pipe makes it blocking for this one too.
    pipe?.setBlocking?.(false)
    stdout.write(text, (error) => done(error ? text : ''))
  }
}

function writeBlocking(bytes: Buffer): void {
  const neverSet = new Int32Array(new SharedArrayBuffer(4))
  let progressAt = performance.now()
  for (let written = 0; written < bytes.length && performance.now() - progressAt < PATIENCE_MS;) {
    try {
      written += writeSync(STDOUT, bytes, written)
      progressAt = performance.now()
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return
      Atomics.wait(neverSet, 0, 0, 2)
    }
  }
}

interface PipeHandle {
  writeQueueSize?: number
  setBlocking?(blocking: boolean): unknown
}

/** Node's own stream for a file does not notice that a full disk took only part of a write. */
function fileWriter(): Write {
  let endsMidLine = false
  return (text, done) => {
    const bytes = Buffer.from(endsMidLine ? `\n${text}` : text)
    let written = 0
    try {
      while (written < bytes.length) written += writeSync(STDOUT, bytes, written)
    } catch {
      // What is left is counted below.
    }
    const unwritten = written === 0 ? text : bytes.subarray(written).toString()
    if (written > 0) endsMidLine = bytes[written - 1] !== 0x0a
    done(unwritten)
  }
}
