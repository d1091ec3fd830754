/**
 * What the attacker knows: the victim's binary and one run's layout. What a symbol table cannot tell,
 * such as where a buffer or a library lies, is found in a rehearsal on a private copy, as with a debugger.
 * The run under attack is never touched.
 */
import { createHash } from 'node:crypto';
import { DremError } from '../common/errors.js';
import { closest } from '../common/suggest.js';
import { printable } from '../common/text.js';
import { X_NAMES } from '../isa/registers.js';
import { Machine } from '../machine/machine.js';
import { resolveOptions, type RunOptions, type Settings } from '../machine/options.js';
import type { Probe } from '../machine/hooks/probe.js';
import type { Role } from '../chip/replica.js';
import { MachineRun } from '../machine/run.js';
import { baseOf } from '../os/loader/layout.js';
import { SymbolTable, Symbolizer } from '../os/loader/symbols.js';
import type { Operand } from './expression.js';

/** What rehearsals have shown, by everything that decides it. */
export type Notes = Map<string, bigint>;

const digest = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export class Knowledge {
  private readonly settings: Settings;
  private readonly symbols: SymbolTable;

  constructor(
    private readonly victim: RunOptions,
    private readonly notes: Notes,
  ) {
    this.settings = resolveOptions(victim);
    this.symbols = new SymbolTable(this.settings.executable.program);
  }

  /** The operand's value in one replica. A rehearsal gets the input that has been `sent` before it. */
  async valueOf(operand: Extract<Operand, { name: string }>, role: Role, sent: Uint8Array): Promise<bigint> {
    const key = JSON.stringify([
      this.victim,
      operand.name,
      'register' in operand && operand.register,
      digest(sent),
    ]);
    const value = this.notes.get(key) ?? (await this.findOut(operand, sent));
    this.notes.set(key, value);
    if (role === 'leader') return value;
    return value + BigInt(this.settings.layout.offsets.toFollower(Number(value)) - Number(value));
  }

  private async findOut(operand: Extract<Operand, { name: string }>, sent: Uint8Array): Promise<bigint> {
    const address = await this.addressOf(operand.name, sent);
    return operand.kind === 'symbol' ? BigInt(address) : this.registerAt(address, operand, sent);
  }

  private async addressOf(name: string, sent: Uint8Array): Promise<number> {
    const { layout, executable } = this.settings;
    const own = this.symbols.named(name);
    if (own) return baseOf(layout.regions.image.leader) + own.address;
    const inLibrary = executable.interpreter && (await this.libraryAddressOf(name, sent));
    if (inLibrary) return inLibrary;
    const names = this.symbols.symbols.map((symbol) => symbol.name);
    const guess = closest(name, names);
    throw new DremError(
      `${printable(executable.program.path)} has no symbol "${name}".`,
      guess
        ? `Did you mean ${printable(guess)}?`
        : 'Check that it is not stripped, and that the name is as nm prints it.',
    );
  }

  private async libraryAddressOf(name: string, sent: Uint8Array): Promise<number | undefined> {
    const rehearsal = this.rehearse(sent, []);
    await rehearsal.report;
    const [space] = rehearsal.machine.chip.spaces;
    const symbolizer = new Symbolizer(this.settings.executable.program);
    for (const { start } of space.mappings) {
      const { table, linkAddress = 0 } = symbolizer.locate(space, start) ?? {};
      const symbol = table?.named(name);
      if (symbol) return start - linkAddress + symbol.address;
    }
    return undefined;
  }

  private async registerAt(
    entry: number,
    { register, name }: Extract<Operand, { kind: 'register' }>,
    sent: Uint8Array,
  ): Promise<bigint> {
    // An event shows the registers after its instruction, so those on entry are in the thread's previous one.
    const previous = new Map<number, bigint>();
    let found: bigint | undefined;
    const watcher: Probe = {
      retire({ thread, pc, x }) {
        if (pc === entry && found === undefined) {
          found = previous.get(thread);
          rehearsal.stop();
        }
        previous.set(thread, x[register]);
      },
    };
    const rehearsal = this.rehearse(sent, [watcher]);
    await rehearsal.report;
    if (found !== undefined) return found;
    throw new DremError(
      `${X_NAMES[register]}@${name} has no value: on the input that comes before it, the victim never calls ${name}.`,
      'Name a function that it calls by then, and that the compiler has not inlined.',
    );
  }

  private rehearse(stdin: Uint8Array, probes: Probe[]): MachineRun {
    const options = { ...this.victim, engine: undefined, stdin, probes };
    return new MachineRun(new Machine(resolveOptions(options)));
  }
}
