/** FDR, TR and RTR (Xu, 2006): a log of which step must wait for which, replayed in parallel with no store buffers. */
import { choice, count, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { plainFeed } from '../dependence-log.js';
import { recorderKind } from '../recorder.js';
import { replayDependences } from '../replay/dependences.js';
import { DependenceLogger } from './dependence-logger.js';
import { PlainReduction, RegulatedReduction, groupFeed } from './reduction.js';
import { APPROXIMATIONS, type TsmShape } from './timestamp-memory.js';
import { substituteLoggedValues } from './watched-loads.js';

/** Table 7-1, and Table A.16. */
const RTR_TSM: TsmShape = {
  sets: 32,
  ways: 64,
  timestampBits: 24,
  approximation: 'set-lru',
  separatesReads: true,
};
const FDR_TSM: TsmShape = {
  sets: 16_384,
  ways: 4,
  timestampBits: 32,
  approximation: 'current-ic',
  separatesReads: false,
};

const OPTIONS = {
  variant: choice(
    'rtr groups dependences by stride; tr leaves out those already implied; unoptimized logs all; fdr is tr with the older hardware',
    'rtr',
    'tr',
    'unoptimized',
    'fdr',
  ),
  sets: count("sets in each core's timestamp memory: 32, or 16384 for fdr", undefined, 1, 2 ** 16),
  ways: count('its ways: 64, or 4 for fdr', undefined, 1, 2 ** 10),
  timestampBits: count('the bits that it keeps of a timestamp: 24, or 32 for fdr', undefined, 1, 52),
  approximation: {
    ...choice('what it answers for a line that it lacks: set-lru, or current-ic for fdr', ...APPROXIMATIONS),
    fallback: undefined as TsmShape['approximation'] | undefined,
  },
};

function shapeOf(options: OptionValues<typeof OPTIONS>): TsmShape {
  const preset = options.variant === 'fdr' ? FDR_TSM : RTR_TSM;
  const { sets = preset.sets, ways = preset.ways, timestampBits = preset.timestampBits } = options;
  return {
    ...preset,
    sets,
    ways,
    timestampBits,
    approximation: options.approximation ?? preset.approximation,
  };
}

export const RTR = recorderKind({
  name: 'rtr',
  summary: 'dependences between cores, reduced: replays in any order that they allow, under SC or TSO',
  paper: {
    bytesPerKiloInstruction: 1,
    note: 'compressed, from 0.2 to 1.6; RTR is 28% smaller than TR, and 25 times smaller than FDR',
  },
  needsInterpreter: true,
  variants: ['variant=tr', 'variant=unoptimized', 'variant=fdr', 'sets=2', 'sets=1024'],
  options: OPTIONS,
  record(session, options) {
    const { variant } = options;
    const reduction =
      variant === 'rtr'
        ? new RegulatedReduction(session)
        : new PlainReduction(session, variant !== 'unoptimized');
    return new DependenceLogger(session, shapeOf(options), reduction);
  },
  replay(stage, { variant }) {
    substituteLoggedValues(stage);
    return replayDependences(stage, (variant === 'rtr' ? groupFeed : plainFeed)(stage));
  },
});
