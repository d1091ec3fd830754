/** The replay has left the recorded run. The message names the first place where that shows. */
import { DremError } from '../../../common/errors.js';

export class Mismatch extends DremError {
  /** `what` is a clause. */
  constructor(what: string, where?: string) {
    super(
      `The replay does not match the recording${where ? ` ${where}` : ''}: ${what}.`,
      'Record the run again. If that replays no better, the fault is in drem: please report it.',
    );
  }
}
