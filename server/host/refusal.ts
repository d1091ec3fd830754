/** A request that the server will not carry out. The client gets it as an `error` frame. */
import type { ErrorCode } from '../protocol/events.js';

export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly code: ErrorCode,
    problem: string,
    remedy: string,
  ) {
    super(`${problem} ${remedy}`);
  }
}
