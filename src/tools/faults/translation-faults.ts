/** The faults of TLBs and shootdowns (DVAT, section 5.1 and Table 1). Each changes what a TLB holds or a core is told. */
import { hex } from '../../common/text.js';
import type { Machine } from '../../machine/machine.js';
import { choice, count } from '../../machine/hooks/tool-spec.js';
import { PAGE_BYTES } from '../../memory/address-space.js';
import { faultKind, type Trigger } from './trigger.js';
import type { Request, ShootdownFault } from '../checkers/translation/shootdown.js';
import type { Tlb, TlbEntry } from '../checkers/translation/tlb.js';
import { PTE_BYTES, addressOf } from '../checkers/translation/page-walker.js';
import type { TokenMessage } from '../checkers/translation/tokens.js';
import { TranslationMode } from '../checkers/translation/translation-mode.js';

/** A flip hits one of this many low bits, so that a frame or a PTE is still one that exists. */
const FLIPPED_BITS = 4;
const FRAME_ATTEMPTS = 32;
/** Read, write and execute are the lowest bits of a translation. */
const PERMISSION_BITS = 3;
const SIGNATURE_BITS = 64;
const TLB_FIELDS = ['token', 'pte', 'frame', 'permission'] as const;

/** An opportunity on a core, at a page. */
function firesAt({ chip }: Machine, trigger: Trigger, core: number, page: number): boolean {
  return trigger.fires(core, chip.current.cycles, page * PAGE_BYTES, PAGE_BYTES);
}

/** The entries that a shootdown makes stale. Only where there are any can it go wrong to some effect. */
function staleIn(tlb: Tlb, pages: readonly number[]): TlbEntry[] {
  return tlb.entries.filter(({ isValid, page }) => isValid && pages.includes(page));
}

function inject(machine: Machine, fault: ShootdownFault): void {
  TranslationMode.of(machine).shootdown.inject(fault);
}

/** Replaces a TLB's flush whenever the fault fires at one of its stale entries. */
function onFlush(
  machine: Machine,
  trigger: Trigger,
  faulty: (tlb: Tlb, entry: TlbEntry) => TokenMessage[],
): void {
  inject(machine, {
    flush(tlb, request) {
      const entry = staleIn(tlb, request.pages).find(({ page }) => firesAt(machine, trigger, tlb.core, page));
      if (entry === undefined) return undefined;
      trigger.describe(`in the ${tlb.kind} TLB`);
      return faulty(tlb, entry);
    },
  });
}

/** Whether a fault fires at a message between two cores. */
function strikes(machine: Machine, trigger: Trigger, { initiator, target, firstPage }: Request): boolean {
  return target !== initiator && firesAt(machine, trigger, target, firstPage);
}

const SHOOTDOWN_DROP = faultKind(
  { name: 'shootdown-drop', summary: 'a shootdown request does not reach one core', period: 8, options: {} },
  (machine, trigger) => inject(machine, { dropsRequest: (request) => strikes(machine, trigger, request) }),
);

const ACK_DROP = faultKind(
  { name: 'ack-drop', summary: "a core's acknowledgement of a shootdown is lost", period: 8, options: {} },
  (machine, trigger) =>
    inject(machine, {
      deliverAck: (tokens, request) => (strikes(machine, trigger, request) ? undefined : tokens),
    }),
);

const SHOOTDOWN_FLIP = faultKind(
  {
    name: 'shootdown-flip',
    summary: "a bit of a token's count or address flips in a shootdown's acknowledgement",
    period: 8,
    options: {},
  },
  (machine, trigger) => {
    inject(machine, {
      deliverAck(tokens, request) {
        if (tokens.length === 0 || !strikes(machine, trigger, request)) return tokens;
        const { random } = trigger;
        const index = random.below(tokens.length);
        const { pte, tokens: carried, sentAt } = tokens[index];
        const hitsCount = random.below(2) === 0;
        trigger.describe(
          `in the ${hitsCount ? 'count' : 'address'} of the token of page ${hex(addressOf(pte))}`,
        );
        const flipped = hitsCount
          ? { pte, tokens: carried ^ 1, sentAt }
          : { pte: flipUnits(pte, PTE_BYTES, trigger), tokens: carried, sentAt };
        return tokens.with(index, flipped);
      },
    });
  },
);

const SHOOTDOWN_SKIP = faultKind(
  { name: 'shootdown-skip', summary: 'a mapping changes with no shootdown at all', period: 4, options: {} },
  (machine, trigger) => {
    const { shootdown, tlbs } = TranslationMode.of(machine);
    shootdown.inject({
      skips(initiator, pages) {
        const stale = tlbs.flatMap((tlb) => staleIn(tlb, pages)).at(0);
        return stale !== undefined && firesAt(machine, trigger, initiator, stale.page);
      },
    });
  },
);

const SHOOTDOWN_DELAY = faultKind(
  {
    name: 'shootdown-delay',
    summary: 'a core acknowledges a shootdown, and flushes a TLB only later',
    period: 4,
    options: { delay: count('how many cycles it is late by', 5000, 1, 100_000_000) },
  },
  (machine, trigger, { delay }) => {
    const { memory } = TranslationMode.of(machine);
    const dueAt = new Map<Tlb, number>();
    onFlush(machine, trigger, (tlb) => {
      dueAt.set(tlb, dueAt.get(tlb) ?? machine.chip.current.cycles + delay);
      return [];
    });
    for (const { leader } of machine.chip.cpus) {
      leader.beforeBlock.push(() => {
        if (dueAt.size === 0) return;
        for (const [tlb, cycle] of dueAt) {
          if (tlb.core !== leader.index || leader.cycles < cycle) continue;
          dueAt.delete(tlb);
          for (const message of tlb.flush()) memory.take(message);
        }
      });
    }
  },
);

const FLUSH_PARTIAL = faultKind(
  {
    name: 'flush-partial',
    summary: 'a flush spares a stale TLB entry',
    period: 4,
    options: { token: choice("what becomes of the entry's token", 'surrendered', 'kept') },
  },
  (machine, trigger, { token }) =>
    onFlush(machine, trigger, (tlb, entry) => [
      ...tlb.flush([entry]),
      ...(token === 'kept' ? [] : [tlb.surrender(entry)]),
    ]),
);

const FLUSH_WRONG_PAGE = faultKind(
  {
    name: 'flush-wrong-page',
    summary: "a core gives up a stale entry's token, and invalidates another page's entry",
    period: 4,
    options: {},
  },
  (machine, trigger) =>
    onFlush(machine, trigger, (tlb, entry) => {
      const others = tlb.entries.filter((other) => other.isValid && other !== entry);
      const wrong = others.at(trigger.random.below(others.length));
      if (wrong) wrong.isValid = false;
      return [...tlb.flush([entry]), tlb.surrender(entry)];
    }),
);

const TLB_FLIP = faultKind(
  {
    name: 'tlb-flip',
    summary: 'a bit of a TLB entry flips',
    period: 2000,
    options: { field: choice('what the bit is in', 'any', ...TLB_FIELDS) },
  },
  (machine, trigger, options) => {
    const { frames } = machine.chip.spaces[0];
    const flip = (entry: TlbEntry, field: (typeof TLB_FIELDS)[number]): void => {
      if (field === 'token') entry.tokens ^= 1;
      if (field === 'pte') entry.pte = flipUnits(entry.pte, PTE_BYTES, trigger);
      if (field === 'permission') entry.translation ^= 1 << trigger.random.below(PERMISSION_BITS);
      // At the edge of memory, some bits would name a frame that does not exist.
      for (let attempt = 0; field === 'frame' && attempt < FRAME_ATTEMPTS; attempt++) {
        const flipped = flipUnits(entry.translation, PAGE_BYTES, trigger);
        if (flipped < frames.start || flipped >= frames.start + frames.sizeBytes) continue;
        entry.translation = flipped;
        return;
      }
    };
    for (const tlb of TranslationMode.of(machine).tlbs) {
      tlb.beforeLookUp = (page) => {
        const entry = tlb.find(page);
        if (entry && firesAt(machine, trigger, tlb.core, entry.page)) {
          const field =
            options.field === 'any' ? TLB_FIELDS[trigger.random.below(TLB_FIELDS.length)] : options.field;
          trigger.describe(`in the ${field} of an entry of the ${tlb.kind} TLB`);
          flip(entry, field);
        }
      };
    }
  },
);

const CHECKER_FLIP = faultKind(
  {
    name: 'checker-flip',
    summary: "a bit flips in a TLB's signature, which only dvat reads",
    period: 50,
    options: {},
  },
  (machine, trigger) => {
    for (const tlb of TranslationMode.of(machine).tlbs) {
      tlb.onFill = (page) => {
        if (firesAt(machine, trigger, tlb.core, page))
          tlb.signature.flip(trigger.random.below(SIGNATURE_BITS));
      };
    }
  },
);

/** Flips a low bit of how many whole units there are in a value. */
function flipUnits(value: number, unit: number, { random }: Trigger): number {
  const weight = unit * 2 ** random.below(FLIPPED_BITS);
  return Math.floor(value / weight) % 2 === 0 ? value + weight : value - weight;
}

export const TRANSLATION_FAULTS = [
  SHOOTDOWN_DROP,
  ACK_DROP,
  SHOOTDOWN_DELAY,
  SHOOTDOWN_SKIP,
  SHOOTDOWN_FLIP,
  FLUSH_PARTIAL,
  FLUSH_WRONG_PAGE,
  TLB_FLIP,
  CHECKER_FLIP,
] as const;
