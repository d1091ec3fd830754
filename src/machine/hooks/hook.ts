/**
 * The two kinds of seam. A part of the machine has a slot that holds one function, or nothing. A `Hook` keeps the
 * slot filled with all its subscribers as one, and a `Claim` with its single owner. An empty slot costs one test.
 */
import { DremError } from '../../common/errors.js';

const ORDERS = ['early', 'normal', 'late'] as const;

export interface Subscription {
  /** Handlers run by this, and then in the order that they were added. Default: `normal`. */
  readonly order?: (typeof ORDERS)[number];
  /** The subscriber makes up in some other way for what translated code does not report. */
  readonly anyEngine?: boolean;
}

export class Hook<Handler> {
  private readonly handlers = { early: [] as Handler[], normal: [] as Handler[], late: [] as Handler[] };

  constructor(
    /** Puts one or more handlers in the part's slot. */
    private readonly connect: (handlers: readonly Handler[]) => void,
    /** Given only to a hook that translated code does not honour. */
    private readonly requireInterpreter?: () => void,
  ) {}

  add(handler: Handler, { order = 'normal', anyEngine = false }: Subscription = {}): void {
    if (!anyEngine) this.requireInterpreter?.();
    this.handlers[order].push(handler);
    this.connect(ORDERS.flatMap((each) => this.handlers[each]));
  }
}

/** The hook for a slot of this type. */
export type HookFor<Slot> = Hook<NonNullable<Slot>>;

/** A part that one tool may replace. Translated code knows only the machine's own. */
export class Claim<Part> {
  private isTaken = false;

  constructor(
    private readonly name: string,
    private readonly install: (part: Part) => void,
    private readonly requireInterpreter: () => void,
  ) {}

  claim(part: Part): void {
    if (this.isTaken)
      throw new DremError(`Two tools each want to replace ${this.name}.`, 'Use them in separate runs.');
    this.requireInterpreter();
    this.isTaken = true;
    this.install(part);
  }
}

type Of<Args extends unknown[], Result> = (...args: Args) => Result;

/** Calls every handler. A lone one is called directly, as with all of these. */
export function inTurn<Args extends unknown[]>(handlers: readonly Of<Args, void>[]): Of<Args, void> {
  return handlers.reduce((first, second) => (...args) => {
    first(...args);
    second(...args);
  });
}

/** Asks each handler until one refuses. */
export function unanimous<Args extends unknown[]>(handlers: readonly Of<Args, boolean>[]): Of<Args, boolean> {
  return handlers.reduce(
    (first, second) =>
      (...args) =>
        first(...args) && second(...args),
  );
}

/** Gives each handler what the one before made of the value. */
export function piped<Value, Args extends unknown[]>(
  handlers: readonly Of<[Value, ...Args], Value>[],
): Of<[Value, ...Args], Value> {
  return handlers.reduce(
    (first, second) =>
      (value, ...args) =>
        second(first(value, ...args), ...args),
  );
}

/** One listener whose methods call those of every listener. */
export function together<Name extends string, Listener extends Record<Name, Of<never[], void>>>(
  listeners: readonly Listener[],
  ...names: Name[]
): Listener {
  if (listeners.length === 1) return listeners[0];
  const methods = names.map((name) => [name, inTurn(listeners.map((each) => each[name].bind(each)))]);
  return Object.fromEntries(methods) as Listener;
}
