// Just enough of RFC 6455 to close a WebSocket politely from the middle.

const CLOSE = 0x88
const MASKED = 0x80
const GOING_AWAY = [0x03, 0xe9]
const MASK_BYTES = 4
/** In place of a length, these say that it follows in so many bytes. */
const EXTENDED_LENGTHS: Record<number, number> = { 126: 2, 127: 8 }

/** What a client sends must have a mask, and one of zeros changes nothing. */
export function closeFrame(isMasked: boolean): Buffer {
  const mask = isMasked ? [0, 0, 0, 0] : []
  return Buffer.from([CLOSE, (isMasked ? MASKED : 0) | GOING_AWAY.length, ...mask, ...GOING_AWAY])
}

/** Follows where the frames of one direction end. */
export class Frames {
  #header: number[] = []
  /** The bytes that the frame under way still lacks, after its header. */
  #missing = 0

  get areWhole(): boolean {
    return this.#missing === 0 && this.#header.length === 0
  }

  follow(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      const skipped = Math.min(this.#missing, chunk.length - at)
      this.#missing -= skipped
      at += skipped
      if (at < chunk.length) this.#addToHeader(chunk[at++]!)
    }
  }

  #addToHeader(byte: number): void {
    this.#header.push(byte)
    const [, second, ...extended] = this.#header
    if (second === undefined) return
    const short = second & ~MASKED
    if (extended.length < (EXTENDED_LENGTHS[short] ?? 0)) return
    const length = extended.length > 0 ? extended.reduce((sum, digit) => sum * 256 + digit, 0) : short
    this.#missing = length + (second & MASKED ? MASK_BYTES : 0)
    this.#header = []
  }
}
