/** Takes apart the specifications of faults and checkers, such as `sb-drop:every=5`, and adds to them. */

export const nameOf = (spec: string): string => spec.split(':')[0].trim();

/** Faults joined by a plus sign are injected together. */
export const partsOf = (fault: string): string[] => fault.split(/\+(?=[a-z])/);

/** An option that the specification already has wins, since the last of a key does. */
export function withOption(spec: string, option: string): string {
  const own = spec.replace(/^[^:]*:?/, '').trim();
  return `${nameOf(spec)}:${[option, own].filter(Boolean).join()}`;
}
