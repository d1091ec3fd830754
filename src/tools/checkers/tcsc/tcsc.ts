/**
 * The token coherence signature checker (Meixner and Sorin). Each node signs the changes in its own state,
 * at its own logical time, and the data that it sends and receives. Over all nodes the signatures cancel.
 */
import { grouped } from '../../../common/text.js';
import type { Machine, Outcome } from '../../../machine/machine.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { count, kind, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import type { DataAccess } from '../../../memory/data-access.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { EXCLUSIVE, INVALID, STATE_NAMES, type LineState } from '../../../memory/mesi.js';
import { Alarm, allowsLastChecks, STOP } from '../common/alarm.js';
import { HEADER_BYTES } from '../hardware/bus.js';
import { crc16 } from '../hardware/crc16.js';
import {
  HOME,
  type DataMessage,
  type HardwareProbe,
  type Holders,
  type Request,
} from '../hardware/events.js';
import { memorySystemOf, type MemorySystem } from '../hardware/memory-system.js';
import { SIGNATURE_BYTES, SIGNATURE_NAMES, Signatures, sumOf, tokensFor, Weights } from './signatures.js';
import { cacheHoldings, homeHoldings, type Holdings } from './tokens.js';

const name = 'tcsc';
/** What the notice of a clean eviction adds to the request that caused it (section 4.2). */
const PIGGYBACKED_BYTES = 3;
/** A slot's line is as memory has it, has been written, or has been written and sent to another cache alone. */
const [CLEAN, WRITTEN, SENT_TO_CACHE] = [0, 1, 2];

const options = {
  interval: count('bus requests between sums of the signatures', 20_000, 1),
  timeout: count(
    'cycles after which an interval ends anyway, in case the bus has gone quiet',
    10_000_000,
    100,
  ),
  stop: STOP,
};

export const TCSC = kind(
  { name, summary: 'checks cache coherence by summing signatures of token and data transfers', options },
  (settings): Tool => ({ name, needsInterpreter: true, attach: (machine) => new Checker(machine, settings) }),
);

class Checker implements Attachment, HardwareProbe {
  private readonly system: MemorySystem;
  private readonly alarm: Alarm;
  private readonly tokens: number;
  /** The home's, then each cache's. */
  private readonly nodes: readonly Signatures[];
  /** For each cache: which slots it has written and not written back, and the line whose data has just come. */
  private readonly dirty: readonly Uint8Array[];
  private readonly arrived: Int32Array;
  /** The line whose owner token has just come home. */
  private returned = NO_LINE;
  private steps = 0;
  private intervals = 0;
  private readonly transitions = new Float64Array(STATE_NAMES.length ** 2);
  /**
   * The hardware can say only that an interval had an error. For the finding, we also keep a running sum, and note
   * the step that first unbalanced it: what replaying the run with `interval=1` would show.
   */
  private readonly running: Signatures;
  private readonly latest = { core: 0, line: NO_LINE, cycle: 0, step: 0 };
  private suspect: Checker['latest'] | undefined = undefined;

  constructor(
    machine: Machine,
    private readonly settings: OptionValues<typeof options>,
  ) {
    const system = (this.system = memorySystemOf(machine));
    this.alarm = new Alarm(name, machine, settings.stop);
    this.tokens = tokensFor(system.cores.length);
    const weights = new Weights(this.tokens);
    this.nodes = [system.home, ...system.caches].map(() => new Signatures(weights));
    this.running = new Signatures(weights);
    this.dirty = system.caches.map(({ tags }) => new Uint8Array(tags.lines.length));
    this.arrived = new Int32Array(system.cores.length);
    system.watch(this);
    system.everyCycles(settings.timeout, () => this.verify());
  }

  requested(): void {
    if (this.suspect === undefined && this.running.values.some((value) => value !== 0n))
      this.suspect = { ...this.latest };
  }

  completed(): void {
    if (++this.steps % this.settings.interval === 0) this.verify();
  }

  transition(core: number, line: number, slot: number, from: LineState, to: LineState): void {
    this.transitions[from * STATE_NAMES.length + to]++;
    this.sign(core, line, cacheHoldings(from, this.tokens), cacheHoldings(to, this.tokens));
    // The owner token goes to the next writer, or else home, and the data must go with it.
    const dirt = this.dirty[core][slot];
    if (dirt === WRITTEN || (dirt === SENT_TO_CACHE && to !== INVALID))
      this.report(
        'token-without-data',
        'a cache gave up a line that it had written, and did not send it with the owner token',
        core,
        line,
      );
    this.dirty[core][slot] = CLEAN;
    if (from !== INVALID) return;
    if (this.arrived[core] !== line)
      this.report('token-without-data', 'a cache took tokens for a line whose data had not come', core, line);
    this.arrived[core] = NO_LINE;
  }

  homeTransition(line: number, from: Holders, to: Holders, cause: Request): void {
    const holdings = homeHoldings(to, this.tokens);
    const before = homeHoldings(from, this.tokens);
    this.sign(HOME, line, before, holdings);
    this.returned = holdings.owner > before.owner ? line : NO_LINE;
    if (holdings.nonOwner < 0 || holdings.nonOwner > this.tokens)
      this.report(
        'token-range',
        `the home node holds ${holdings.nonOwner} of a line's ${this.tokens} tokens`,
        cause.from,
        line,
      );
  }

  sent(node: number, message: DataMessage): void {
    this.signData(node, message, -1);
    if (node === HOME) return;
    const [dirty, slot] = [this.dirty[node], this.system.caches[node].tags.find(message.line)];
    if (dirty[slot] !== CLEAN) dirty[slot] = message.kind === 'write-back' ? CLEAN : SENT_TO_CACHE;
  }

  received(node: number, message: DataMessage): void {
    this.signData(node, message, 1);
    if (node !== HOME) this.arrived[node] = message.line;
    else if (message.line !== this.returned)
      this.report(
        'token-without-data',
        'the home node was sent a line without its owner token',
        this.system.active.index,
        message.line,
      );
  }

  lineAccess(core: number, line: number, slot: number, isWrite: boolean, { address, pc }: DataAccess): void {
    const { lines, granted } = this.system.caches[core].tags;
    if (isWrite) this.dirty[core][slot] = WRITTEN;
    if (lines[slot] === line && (!isWrite || granted[slot] === EXCLUSIVE)) return;
    const message = isWrite
      ? 'a store was made without all the tokens of its line'
      : 'a load was made with no token';
    this.alarm.raise({ kind: 'access-without-tokens', message, core, address, pc });
  }

  finish(outcome: Outcome): void {
    if (allowsLastChecks(outcome)) this.verify();
  }

  statistics(): unknown {
    const { trafficBytes, traffic } = this.system.bus;
    const signatureBytes = this.intervals * this.nodes.length * (HEADER_BYTES + SIGNATURE_BYTES);
    const overhead = (noticeBytes: number): number =>
      (traffic.cleanEvictions * noticeBytes + signatureBytes) / (trafficBytes || 1);
    const transitions = STATE_NAMES.flatMap((from) => STATE_NAMES.map((to) => `${from}->${to}`));
    return {
      tokens: this.tokens,
      signatures: SIGNATURE_NAMES,
      logicalSteps: this.steps,
      intervals: this.intervals,
      transitions: Object.fromEntries(
        transitions.flatMap((key, i) => (this.transitions[i] ? [[key, this.transitions[i]]] : [])),
      ),
      traffic: {
        protocolBytes: trafficBytes,
        cleanEvictions: traffic.cleanEvictions,
        signatureBytes,
        overhead: overhead(HEADER_BYTES),
        piggybackedOverhead: overhead(PIGGYBACKED_BYTES),
      },
    };
  }

  private sign(node: number, line: number, before: Holdings, after: Holdings): void {
    const time = this.timeOfChange(node, line);
    const [nonOwner, owner] = [after.nonOwner - before.nonOwner, after.owner - before.owner];
    this.nodes[node - HOME].addTokens(time, line, nonOwner, owner);
    this.running.addTokens(time, line, nonOwner, owner);
  }

  private signData(node: number, { line, bytes }: DataMessage, direction: 1 | -1): void {
    const [time, crc] = [this.timeOfChange(node, line), crc16(bytes)];
    this.nodes[node - HOME].addData(time, crc, direction);
    this.running.addData(time, crc, direction);
  }

  /** Returns the node's logical time, and notes the change in case it proves the culprit. */
  private timeOfChange(node: number, line: number): number {
    const { latest, system } = this;
    latest.core = node === HOME ? system.active.index : node;
    latest.line = line;
    latest.cycle = system.cycle;
    latest.step = system.home.time;
    return system.timeAt(node);
  }

  private verify(): void {
    const sums = sumOf(this.nodes);
    const unbalanced = SIGNATURE_NAMES.filter((_, i) => sums[i] !== 0n);
    const { core, line, cycle, step } = this.suspect ?? this.latest;
    this.intervals++;
    this.suspect = undefined;
    for (const { values } of [...this.nodes, this.running]) values.fill(0n);
    if (unbalanced.length === 0) return;
    const sum = `the nodes' signatures (${unbalanced.join(', ')}) do not sum to zero at logical time ${grouped(this.steps)}`;
    this.report(
      'signature',
      `${sum}; they parted at time ${grouped(step)}, near cycle ${grouped(cycle)}`,
      core,
      line,
    );
  }

  private report(kind: string, message: string, core: number, line: number): void {
    this.alarm.raise({ kind, message, core, address: this.system.addressOf(line) });
  }
}
