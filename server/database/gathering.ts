/** A query that waits for the end of the turn. */
export interface Lookup<Question, Answer> {
  question: Question
  resolve(answer: Answer): void
  reject(error: unknown): void
}

/**
 * Gives a function that asks a question. All that is asked in one turn of the event loop is handed to `answer` together.
 * Each lookup is made after it was asked for, so none can miss a write that came before it.
 */
export function gathering<Question, Answer>(
  answer: (lookups: Lookup<Question, Answer>[]) => void,
): (question: Question) => Promise<Answer> {
  const waiting: Lookup<Question, Answer>[] = []
  const answerWaiting = (): void => answer(waiting.splice(0))
  return (question) =>
    new Promise((resolve, reject) => {
      if (waiting.length === 0) setImmediate(answerWaiting)
      waiting.push({ question, resolve, reject })
    })
}
