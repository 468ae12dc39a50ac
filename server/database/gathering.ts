import type { Row } from './dialect.js'

/** A query for one row that waits for the end of the turn. */
export interface Lookup<Question> {
  question: Question
  resolve(row: Row | undefined): void
  reject(error: unknown): void
}

/**
 * Gives a function that asks for a row. All that is asked in one turn of the event loop is handed to `answer` together.
 * Each lookup is made after it was asked for, so none can miss a write that came before it.
 */
export function gathering<Question>(
  answer: (lookups: Lookup<Question>[]) => void,
): (question: Question) => Promise<Row | undefined> {
  const waiting: Lookup<Question>[] = []
  const answerWaiting = (): void => answer(waiting.splice(0))
  return (question) =>
    new Promise((resolve, reject) => {
      if (waiting.length === 0) setImmediate(answerWaiting)
      waiting.push({ question, resolve, reject })
    })
}
