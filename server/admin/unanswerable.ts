/** A question to the admin port that is malformed, or is about something that is not there. */
export class Unanswerable extends Error {
  constructor(
    readonly status: 400 | 404 | 409,
    message: string,
  ) {
    super(message)
  }
}
