/** Lets a tool stand between one part of one machine and its callers. Other machines pay nothing. */

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- No narrower type covers every method.
type Method = (...args: any[]) => unknown;

/** Replaces a method of one object with what `wrap` makes of it. */
export function intercept<Name extends string, Part extends Record<Name, Method>>(
  part: Part,
  name: Name,
  wrap: (original: Part[Name]) => Part[Name],
): void {
  part[name] = wrap(part[name].bind(part) as Part[Name]);
}
