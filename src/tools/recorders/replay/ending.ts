/** The end of a replay: the last digests, and the divergence, which the replicas must reach again by themselves. */
import { hex } from '../../../common/text.js';
import { DivergenceCheck, type Stop } from '../../../follower/divergence-check.js';
import { Divergence } from '../../../follower/divergence.js';
import { TURN, type Core } from '../../../chip/core.js';
import { fetchBlock, interpret } from '../../../engine/interpreter.js';
import { reportDivergence, type DivergenceReport } from '../../../machine/report/divergence.js';
import { Places } from '../../../machine/report/places.js';
import { findChangedMemory, registerDigest } from '../inputs/digests.js';
import { STREAMS } from '../manifest.js';
import { Mismatch } from './mismatch.js';
import type { ReplayCore } from './replay-core.js';
import type { Stage } from './stage.js';

/** Returns the report of the divergence, if the replicas were replayed to one. */
export function checkEnding(stage: Stage): DivergenceReport | undefined {
  const { machine, recording } = stage;
  const { ending, limit, os } = recording.trailer.report;
  const unfinished = stage.cores.find(({ finished }) => !finished);
  if (unfinished) throw unfinished.mismatch('the log ends before the run did');
  // These stop a run in the middle of an instruction or a system call.
  if (ending.outcome === 'flagged' || limit === 'memory') return undefined;

  const divergence = reachDivergence(stage);
  checkRegisters(stage, divergence);
  checkMemory(stage);
  machine.kernel.process.threadsCreated = os.threads;
  return divergence && reportDivergence(machine, new Places(machine), divergence);
}

function checkRegisters(stage: Stage, divergence: Divergence | undefined): void {
  for (const { index, cores } of stage.cores) {
    if (!stage.kernel.threadOn(index)) continue;
    const ends = stage.recording.trailer.cores[index];
    cores.forEach((core, replica) => {
      // What a follower loaded after passing its leader is in no log, and in no report.
      const overshot = divergence?.pair === index && ends[replica].instructions > ends[0].instructions;
      if (!overshot && registerDigest(core.hart) !== ends[replica].digest)
        throw stage.mismatch('its registers differ at the end', core);
    });
  }
}

function checkMemory({ machine, recording }: Stage): void {
  machine.chip.replicas.forEach(({ space, role }, replica) => {
    const changed = findChangedMemory(space, recording.container.stream(STREAMS.memory(replica)));
    if (!changed) return;
    const name = new Places(machine).code(role, changed.start).mapping ?? 'no mapping';
    throw new Mismatch(
      `the ${role}'s memory differs from ${hex(changed.start)} to ${hex(changed.end)}, in ${JSON.stringify(name)}`,
      'at its end',
    );
  });
}

function reachDivergence(stage: Stage): Divergence | undefined {
  const { scene, report } = stage.recording.trailer;
  if (!scene || !report.divergence) return undefined;
  const { kind, pair, detail } = report.divergence;
  // A replay has no kernel to compare arguments, but the digests have shown that it was given the same ones.
  if (scene.inKernel) return new Divergence(kind, pair, detail);
  const diverged = stage.core(pair);
  const { counterparts } = stage.machine.chip;
  if (counterparts) counterparts.trusts = () => false;
  try {
    tryLastInstructions(stage, diverged, scene.leaderTrapped);
  } catch (error) {
    if (!(error instanceof Divergence)) throw error;
    if (error.kind === kind) return error;
  }
  throw diverged.mismatch('the replicas do not diverge as they did');
}

/** Does what `Pair` did: the follower tries its next instruction, and is checked against its leader. */
function tryLastInstructions({ machine }: Stage, { index, cores }: ReplayCore, leaderTrapped: boolean): void {
  const [leader, follower] = cores;
  if (leaderTrapped) attempt(leader);
  attempt(follower);
  const stop = ({ hart, trap }: Core): Stop => ({ pc: hart.exactPc, trap });
  const isAhead = leader.retired[0] > follower.retired[0];
  if (!leader.iFifo || (isAhead && !follower.trap)) return;
  const check = new DivergenceCheck(index, leader.iFifo, machine.settings.layout.offsets);
  check.stops(isAhead ? { ...stop(leader), trap: undefined } : stop(leader), stop(follower));
}

/** Executes one instruction on the core's own load-store unit, where it may trap. */
function attempt(core: Core): void {
  core.hart.environment = core.memory;
  core.stopped = false;
  core.turn[TURN.retireLimit] = core.retired[0] + 1;
  const block = fetchBlock(core);
  if (block) interpret(core, block, 0);
}
