/** What one server allows. `hello` tells each client the values in force. */
export interface Limits {
  /** The largest frame that a client may send. */
  readonly frameBytes: number;
  /** A client may send this many frames at once, and this many a second from then on. */
  readonly framesPerSecond: number;
  readonly clients: number;
  /** Runs under way at once. */
  readonly runs: number;
  /** Ended runs that can still be subscribed to. */
  readonly endedRuns: number;
  /** All the input that clients may send to one run. */
  readonly inputBytes: number;
  /** With this much unsent, a client's frequent events are skipped. */
  readonly congestedBytes: number;
  /** With this much unsent, a client is disconnected. */
  readonly backlogBytes: number;
  /** A client is pinged this often, and taken to have vanished if it takes as long again to answer. */
  readonly silenceSeconds: number;
  /** A client's run is stopped once nobody has watched it for this long. */
  readonly unwatchedSeconds: number;
}

const KIB = 2 ** 10;
const MIB = 2 ** 20;

export const DEFAULT_LIMITS: Limits = {
  frameBytes: 64 * KIB,
  framesPerSecond: 100,
  clients: 128,
  runs: 4,
  endedRuns: 12,
  inputBytes: MIB,
  congestedBytes: 256 * KIB,
  backlogBytes: 16 * MIB,
  silenceSeconds: 60,
  unwatchedSeconds: 300,
};
