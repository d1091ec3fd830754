/**
 * DVAT (Romanescu, Lebeck and Sorin, 2010) checks address translation by its tokens: they are conserved,
 * each access holds one, and a change to a PTE holds them all. It never looks at the page table.
 */
import { counted, grouped, hex } from '../../../common/text.js';
import type { Machine } from '../../../machine/machine.js';
import { Places } from '../../../machine/report/places.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { count, kind, toggle, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { addressOf } from '../translation/page-walker.js';
import { TIMEOUT_CYCLES } from '../translation/shootdown.js';
import { parityOf, type Tlb, type TlbEntry } from '../translation/tlb.js';
import { TranslationMode } from '../translation/translation-mode.js';

const NAME = 'dvat';
const OPTIONS = {
  interval: count('bus requests and token messages between sums of the signatures', 10_000, 1),
  parity: toggle("check each TLB entry's parity, which the paper does not", true),
};
type Options = OptionValues<typeof OPTIONS>;

export const DVAT = kind(
  { name: NAME, summary: 'TLBs and shootdowns, by tokens for each page table entry', options: OPTIONS },
  (options): Tool => ({
    name: NAME,
    needsInterpreter: true,
    attach: (machine) => new Dvat(machine, options),
  }),
);

class Dvat implements Attachment {
  readonly probes: Attachment['probes'];
  private readonly mode: TranslationMode;
  private readonly places: Places;
  private busRequests = 0;
  private nextSumAt: number;
  private sums = 0;
  /** At the latest sum, the clock of the core that was furthest behind. No later error can be older. */
  private intervalStartCycle = 0;
  /** An imbalance stays in the signatures, and is reported once. */
  private imbalance = 0n;
  private changesChecked = 0;

  constructor(
    private readonly machine: Machine,
    private readonly options: Options,
  ) {
    const { tlbs, memory, shootdown, tokensPerPte } = (this.mode = TranslationMode.of(machine));
    this.places = new Places(machine);
    this.nextSumAt = options.interval;
    for (const tlb of tlbs) {
      tlb.onUse = (entry, address) => {
        if (entry.tokens < 1 || (options.parity && entry.parity !== parityOf(entry)))
          this.reportUse(tlb, entry, address);
        // No token is in flight while a core is making an access.
        if (this.busRequests + this.mode.clock.now >= this.nextSumAt) this.sumSignatures();
      };
    }
    memory.onImpossible = (pte, tokens) => this.reportHolding(pte, tokens, machine.chip.current.index);
    shootdown.onUnlock = (initiator, pte) => {
      const held = shootdown.gathered.held(pte);
      this.changesChecked++;
      if (held === tokensPerPte) return;
      const message = `the mapping changed with ${held} of its ${tokensPerPte} tokens collected, so a TLB may still hold the old one`;
      this.report('change', initiator, addressOf(pte), message);
    };
    shootdown.onTimeout = ({ initiator, target, firstPage }) => {
      const message = `core ${target} did not acknowledge a shootdown within ${grouped(TIMEOUT_CYCLES)} cycles`;
      this.report('timeout', initiator, firstPage * PAGE_BYTES, message);
    };
    this.probes = [
      {
        busRequest: ({ replica }) => {
          if (replica === 'leader') this.busRequests++;
        },
      },
    ];
  }

  /** Calls every token home, so that one lost inside a TLB shows too. */
  finish(): void {
    const { tlbs, memory } = this.mode;
    for (const tlb of tlbs) for (const message of tlb.flush()) memory.take(message);
    this.sumSignatures();
    for (const [pte, tokens] of memory.unusual) this.reportHolding(pte, tokens);
  }

  statistics(): unknown {
    const { tlbs, shootdown, clock, tokensPerPte } = this.mode;
    const total = (field: 'lookups' | 'fills' | 'replacements'): number =>
      tlbs.reduce((sum, tlb) => sum + tlb[field], 0);
    return {
      // The paper's proof covers sequential consistency only.
      proven: this.machine.settings.memoryModel === 'sc',
      tokensPerPte,
      lookups: total('lookups'),
      fills: total('fills'),
      replacements: total('replacements'),
      shootdowns: shootdown.count,
      shootdownRequests: shootdown.requests,
      changesChecked: this.changesChecked,
      tokenTransfers: clock.now,
      signatureSums: this.sums,
    };
  }

  private sumSignatures(): void {
    const { tlbs, memory, shootdown } = this.mode;
    const nodes = [...tlbs, memory, shootdown.gathered];
    const sum = nodes.reduce((total, { signature }) => BigInt.asUintN(64, total + signature.value), 0n);
    const [from, cycle] = [this.intervalStartCycle, this.machine.cycles];
    const busy = this.machine.chip.cpus.filter(({ state }) => state !== 'idle');
    this.intervalStartCycle = Math.min(cycle, ...busy.map(({ leader }) => leader.cycles));
    this.sums++;
    this.nextSumAt = this.busRequests + this.mode.clock.now + this.options.interval;
    if (sum === this.imbalance) return;
    this.imbalance = sum;
    // A sum blends every node and every PTE, so it knows the interval of an error, and no core or address.
    const interval = `they parted between cycles ${grouped(from)} and ${grouped(cycle)}`;
    const message = `conservation: the signatures add up to ${hex(sum)}, not 0; ${interval}`;
    this.machine.findings.add(NAME, 'conservation', 'signatures', () => ({ message, cycle }));
  }

  private reportHolding(pte: number, tokens: number, core?: number): void {
    const address = addressOf(pte);
    const message = `conservation at ${hex(address)}: memory has ${counted(tokens, 'token')} of a page that has ${this.mode.tokensPerPte}`;
    this.machine.findings.add(NAME, 'conservation', 'memory', () => ({
      message,
      core,
      cycle: this.machine.cycles,
      address: hex(address),
    }));
  }

  private reportUse({ core, kind }: Tlb, entry: TlbEntry, address: number): void {
    const use = `the ${kind} TLB used an entry`;
    if (entry.tokens < 1) this.report('use', core, address, `${use} that holds no token`);
    else this.report('parity', core, address, `${use} whose parity is wrong`);
  }

  private report(check: string, core: number, address: number, message: string): void {
    const { findings, chip, kernel } = this.machine;
    const { hart, cycles } = chip.cpus[core].leader;
    findings.add(NAME, check, hart.pc, () => ({
      message: `${check} at ${hex(address)}: ${message}`,
      core,
      thread: kernel.process.scheduler.threadOn(core)?.index,
      cycle: cycles,
      address: hex(address),
      backtrace: this.places.backtrace('leader', hart, hart.pc),
    }));
  }
}
