/** One connection from GDB, in its all-stop mode. Each packet that drem knows is a row of a table. */
import { DremError } from '../../common/errors.js';
import { PROCESS_ID } from '../../os/identity.js';
import { LAST_SIGNAL, SIGNALS } from '../../os/signals/numbers.js';
import { TARGET_XML, encodeRegisters, gdbSignal } from './architecture.js';
import { Files } from './files.js';
import { PACKET_BYTES, PacketReader, escaped, frame, fromHex, toHex } from './packets.js';
import type { Resumption, Stop, Target } from './target.js';
import { Traps, WATCH_KINDS } from './traps.js';
import type { View } from './view.js';

export interface Link {
  send(text: string): void;
  /** GDB has done with the program. */
  leave(how: 'kill' | 'detach'): void;
  /** For what the protocol cannot tell GDB's user. */
  warn(message: string): void;
}

/** Undefined if the answer comes later, or never. */
type Handler = (...fields: string[]) => string | undefined;

const ERROR = 'E01';
const READ_ONLY = 'Registers and memory are read-only: a write would change how the run goes.';
const MAX_TRAPS = 2 ** 14;
const CONSOLE_CHARACTERS = 1000;
const FEATURES = [
  `PacketSize=${PACKET_BYTES.toString(16)}`,
  ...['QStartNoAckMode', 'QPassSignals', 'multiprocess', 'swbreak', 'vContSupported'].map(
    (name) => `${name}+`,
  ),
  ...['features', 'auxv', 'exec-file', 'threads'].map((name) => `qXfer:${name}:read+`),
];

const number = (digits: string): number => parseInt(digits, 16);
const digits = (value: number): string => value.toString(16);
/** # stands for a hexadecimal number, and % for a thread. */
const form = (pattern: string): RegExp =>
  new RegExp(`^${pattern.replaceAll('#', '([\\da-f]{1,16})').replaceAll('%', '([p\\da-f.-]+)')}$`, 's');

export class Session {
  private readonly target: Target;
  private readonly files: Files;
  private readonly traps = new Traps();
  private readonly reader = new PacketReader({
    packet: (text) => this.take(text),
    garbled: () => this.acknowledges && this.link.send('-'),
    retry: () => this.acknowledges && this.link.send(this.lastSent),
    interrupt: () => this.isBusy && this.target.interrupt(),
  });
  private acknowledges = true;
  private namesProcess = false;
  private lastSent = '';
  /** The target is running, and GDB may only interrupt it. */
  private isBusy = false;
  /** The thread whose registers are read, and the one that is resumed if not all are. */
  private general: number;
  private resumed: number | undefined = undefined;

  private readonly handlers = Object.entries<Handler>({
    'qSupported(.*)': (offered) => this.agree(offered),
    QStartNoAckMode: () => ((this.acknowledges = false), 'OK'),
    'QPassSignals:(.*)': (list) => this.pass(list.split(';').map(number)),
    '\\?': () => this.describe(this.target.stop),
    'qAttached.*': () => '0',
    'qSymbol:.*': () => 'OK',
    qOffsets: () => ['Text', 'Data', 'Bss'].map((name) => `${name}=${digits(this.view.imageBase)}`).join(';'),
    'qXfer:([\\w-]+):read:[^:]*:#,#': (object, offset, length) =>
      this.transfer(object, number(offset), number(length)),
    'vFile:(\\w+):(.*)': (operation, args) => this.files.answer(operation, args.split(',')),
    qC: () => `QC${this.idOf(this.general)}`,
    qfThreadInfo: () => `m${this.target.threads.map((thread) => this.idOf(thread)).join(',')}`,
    qsThreadInfo: () => 'l',
    'T%': (id) => (this.target.threads.includes(this.threadOf(id) ?? -1) ? 'OK' : ERROR),
    'Hg%': (id) => ((this.general = this.threadOf(id) ?? this.general), 'OK'),
    'Hc%': (id) => ((this.resumed = this.threadOf(id)), 'OK'),
    g: () => this.registers()?.join('') ?? ERROR,
    'p#': (index) => this.registers()?.[number(index)] ?? ERROR,
    'm#,#': (address, length) =>
      toHex(this.view.read(this.general, number(address), Math.min(number(length), PACKET_BYTES))) || ERROR,
    '[GPMX].*': () => (this.link.warn(READ_ONLY), `E.${READ_ONLY}`),
    '([Zz])([0-4]),#,#(?:;.*)?': (verb, type, address, size) =>
      this.trap(verb === 'Z', Number(type), number(address), number(size)),
    'vCont\\?': () => 'vCont;c;C;s;S',
    'vCont;(.+)': (actions) => this.resumeEach(actions.split(';')),
    '(b?)([cs]|[CS][\\da-f]{2})': (back, action) => {
      const stepping = /^s/i.test(action) ? (this.resumed ?? this.general) : undefined;
      return this.resume({ isBackward: back !== '', stepping, alone: this.resumed });
    },
    'qRcmd,([\\da-f]*)': (command) => this.monitor(fromHex(command)),
    'D(?:;.*)?': () => void (this.reply('OK'), this.link.leave('detach')),
    'vKill;.*': () => void (this.reply('OK'), this.link.leave('kill')),
    k: () => void this.link.leave('kill'),
  }).map(([pattern, handler]) => ({ pattern: form(pattern), handler }));

  constructor(
    private readonly view: View,
    private readonly link: Link,
  ) {
    this.target = view.target;
    this.files = new Files(view.target.machine);
    this.general = view.target.stop.thread;
  }

  receive(text: string): void {
    this.reader.read(text);
  }

  private take(packet: string): void {
    if (this.acknowledges) this.link.send('+');
    if (this.isBusy) return;
    const row = this.handlers.find(({ pattern }) => pattern.test(packet));
    try {
      const answer = row ? row.handler(...(row.pattern.exec(packet) ?? []).slice(1)) : '';
      if (answer !== undefined) this.reply(answer);
    } catch (error) {
      // A library that the guest has mapped may be damaged.
      if (!(error instanceof DremError)) throw error;
      this.link.warn(error.message);
      this.reply(ERROR);
    }
  }

  private reply(text: string): void {
    this.link.send((this.lastSent = frame(text)));
  }

  private print(lines: readonly string[]): void {
    for (const line of lines) this.reply(`O${toHex(`${line.slice(0, CONSOLE_CHARACTERS)}\n`)}`);
  }

  private agree(offered: string): string {
    this.namesProcess = offered.includes('multiprocess+');
    return [...FEATURES, ...(this.target.seek ? ['ReverseContinue+', 'ReverseStep+'] : [])].join(';');
  }

  private pass(signals: readonly number[]): string {
    const all = Array.from({ length: LAST_SIGNAL }, (_, index) => index + 1);
    this.traps.passed = new Set(all.filter((signal) => signals.includes(gdbSignal(signal))));
    return 'OK';
  }

  private idOf(thread: number): string {
    return `${this.namesProcess ? `p${digits(PROCESS_ID)}.` : ''}${digits(PROCESS_ID + thread)}`;
  }

  /** Undefined for "any" and "all". */
  private threadOf(id = ''): number | undefined {
    const tid = number(id.replace(/^p[^.]*\.?/, ''));
    return tid > 0 ? tid - PROCESS_ID : undefined;
  }

  private registers(): string[] | undefined {
    const registers = this.target.registers(this.general, this.view.replica);
    return registers && encodeRegisters(registers);
  }

  private transfer(object: string, offset: number, length: number): string {
    const named = (thread: number): string => `<thread id="${this.idOf(thread)}" name="thread ${thread}"/>`;
    const contents = new Map<string, () => Uint8Array | string>([
      ['features', () => TARGET_XML],
      ['auxv', () => this.view.auxiliary],
      ['exec-file', () => this.files.programPath],
      ['threads', () => `<threads>${this.target.threads.map(named).join('')}</threads>`],
    ]).get(object);
    if (!contents) return '';
    const bytes = Buffer.from(contents());
    return `${offset + length < bytes.length ? 'm' : 'l'}${escaped(bytes.subarray(offset, offset + length))}`;
  }

  private trap(inserts: boolean, type: number, shownAddress: number, sizeBytes: number): string {
    const { breakpoints, watchpoints } = this.traps;
    if (inserts && breakpoints.size + watchpoints.size >= MAX_TRAPS) return ERROR;
    const [address, key] = [this.view.toLeader(shownAddress), `${type},${shownAddress},${sizeBytes}`];
    if (type < 2) breakpoints[inserts ? 'add' : 'delete'](address);
    else if (inserts) watchpoints.set(key, { kind: WATCH_KINDS[type - 2], address, sizeBytes, shownAddress });
    else watchpoints.delete(key);
    return 'OK';
  }

  /** A signal that GDB would pass on is ignored, since the run has those that it has. */
  private resumeEach(actions: readonly string[]): string | undefined {
    if (!actions.every((action) => /^[cs]/i.test(action))) return ERROR;
    const threads = actions.map((action) => this.threadOf(action.split(':')[1]));
    const step = actions.findIndex((action) => /^s/i.test(action));
    const stepping = step < 0 ? undefined : (threads[step] ?? this.general);
    return this.resume({ isBackward: false, stepping, alone: threads.length === 1 ? threads[0] : undefined });
  }

  private resume(how: Omit<Resumption, 'traps'>): string | undefined {
    if (how.isBackward && !this.target.seek) return ERROR;
    this.isBusy = true;
    this.target.resume({ ...how, traps: this.traps }, (stop) => {
      this.isBusy = false;
      this.print(stop.message ?? []);
      this.reply(this.describe(stop));
    });
    return undefined;
  }

  private describe({ thread, signal = SIGNALS.SIGTRAP, reason, exitCode }: Stop): string {
    const byte = (value: number): string => digits(value).padStart(2, '0');
    if (exitCode !== undefined) return `W${byte(exitCode)}`;
    this.general = thread;
    const words = {
      breakpoint: 'swbreak:;',
      'history-begins': 'replaylog:begin;',
      'history-ends': 'replaylog:end;',
    };
    const why =
      typeof reason === 'object' ? `${reason.kind}:${digits(reason.shownAddress)};` : reason && words[reason];
    return `T${byte(gdbSignal(signal))}thread:${this.idOf(thread)};${why ?? ''}`;
  }

  private monitor(command: string): undefined {
    const finish = (lines: readonly string[]): void => {
      this.isBusy = false;
      this.print(lines);
      this.reply('OK');
    };
    const refuse = (error: unknown): void => {
      if (!(error instanceof DremError)) throw error;
      finish([error.message]);
    };
    try {
      const answer = this.view.monitor(command);
      if (Array.isArray(answer)) return void finish(answer);
      this.isBusy = true;
      // GDB gives up on a silent command after a few seconds.
      const heartbeat = setInterval(() => this.reply('O00'), 500);
      void answer.finally(() => clearInterval(heartbeat)).then(finish, refuse);
    } catch (error) {
      refuse(error);
    }
    return undefined;
  }
}
