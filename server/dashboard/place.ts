/** Where in the dashboard the user is. It lives in the address's fragment, so a reload, Back and a link all keep it. */

export const VIEWS = { live: 'Live', matrix: 'Attack matrix', benchmark: 'Benchmarks' };
export type View = keyof typeof VIEWS;

/** What narrows the rows of the matrix. */
export type Filter = 'target' | 'location' | 'technique' | 'bytes' | 'passes';

/** The user may have typed any of these. Only the address that the server printed has no `view`. */
export type Place = Readonly<
  Partial<Record<'view' | 'run' | 'tour' | 'attack' | 'defence' | Filter, string>>
>;

export const currentPlace = (): Place => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const viewOf = ({ view = '' }: Place): View => (Object.hasOwn(VIEWS, view) ? (view as View) : 'live');

function fragmentOf(place: Place): string {
  const fields = new URLSearchParams({ view: viewOf(place) });
  for (const [key, value] of Object.entries(place)) if (value && key !== 'view') fields.set(key, value);
  return `#${fields.toString()}`;
}

/** `replace` leaves no entry for Back. */
export function moveTo(place: Place, how: 'push' | 'replace'): void {
  // The entry that is left behind must name its view, or Back would come to a page that shows runs unasked.
  history.replaceState(null, '', fragmentOf(how === 'push' ? currentPlace() : place));
  if (fragmentOf(place) !== location.hash) history.pushState(null, '', fragmentOf(place));
}
