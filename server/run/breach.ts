/** Why an attack got through, worked out from what it sent and from the layouts of its run. */
import { parseExpression } from '../../src/attacks/expression.js';
import { describeMonitor, lowBytes } from '../../src/attacks/matrix/explain.js';
import { plainPieces, type Plan, type ValuePiece } from '../../src/attacks/scenario.js';
import type { Report } from '../../src/machine/report/report.js';
import type { RegionName } from '../../src/os/loader/layout.js';

const POINTER_BYTES = 8;

const REGIONS: Record<RegionName, string> = {
  image: 'the executable',
  heap: 'the heap',
  libraries: 'libraries',
  anonymous: 'anonymous mappings (which malloc also uses)',
  stack: 'the stack',
};

export const listed = (items: Iterable<string>): string => new Intl.ListFormat('en-GB').format(items);

/** The difference of two addresses is only a number. */
const isAddress = ({ value }: ValuePiece): boolean =>
  parseExpression(value).reduce((sum, { kind, sign }) => (kind === 'number' ? sum : sum + sign), 0n) !== 0n;

export function explainBreach({ input }: Plan, report: Report, knowsLayout: boolean): string {
  if (report.divergence) return 'The replicas diverged, but only afterwards.';
  const addresses = plainPieces(input)
    .filter((piece) => 'value' in piece)
    .filter(isAddress);
  const widthBytes = Math.max(0, ...addresses.map(({ bytes = POINTER_BYTES }) => bytes));
  const monitors = report.findings.length > 0 ? [] : Object.keys(report.tools);
  return [
    report.mode === 'single'
      ? pastOne(report, widthBytes, knowsLayout)
      : pastTwo(report, widthBytes, addresses),
    ...(monitors.length > 0 ? [`Nothing was reported by ${listed(monitors)}.`] : []),
    ...monitors.map(describeMonitor),
  ].join(' ');
}

function pastOne({ diversity }: Report, widthBytes: number, knowsLayout: boolean): string {
  if (knowsLayout) return 'With one replica there was nothing to compare.';
  if (widthBytes === 0) return 'The input holds no address, so a new layout does not hinder it.';
  return widthBytes === 1 && diversity === 'page'
    ? 'It needs only the lowest byte of an address, which stays the same when a layout moves by whole pages.'
    : `The ${lowBytes(widthBytes)} of what it learnt from another run fitted this layout too.`;
}

function pastTwo(
  { layout, diversity }: Report,
  widthBytes: number,
  addresses: readonly ValuePiece[],
): string {
  const agreed = 'so they never disagreed.';
  if (widthBytes === 0)
    return `The input holds no address, and did the same thing in both replicas, ${agreed}`;
  if (addresses.some(({ replica }) => replica === 'other'))
    return `It sent a separate value for each of the replicas, ${agreed}`;
  const alike = (Object.keys(REGIONS) as RegionName[]).filter(
    (region) => (Number(layout.follower?.[region]) - Number(layout.leader[region])) % 256 ** widthBytes === 0,
  );
  if (alike.length === 0)
    return `The address that it sent suits only one replica. But what the program did with it came out the same in both, ${agreed}`;
  const where =
    alike.length === Object.keys(REGIONS).length
      ? 'everywhere'
      : `in ${listed(alike.map((region) => REGIONS[region]))}`;
  return `It replaced only the ${lowBytes(widthBytes)} of an address. Under ${diversity} diversity that much is the same in both replicas ${where}, ${agreed}`;
}
