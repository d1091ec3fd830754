/** Checks a saved log against a memory model, with no machine and no program. */
import { oneOf } from '../../../common/checks.js';
import { hex } from '../../../common/text.js';
import { Findings, type Finding } from '../../../machine/findings.js';
import type { BacktraceFrame } from '../../../machine/report/places.js';
import type { Model } from '../common/ordering.js';
import { addViolation } from '../graph/violation.js';
import { Analysis } from './analysis.js';
import { LOG_MODELS } from './log-format.js';
import { LogReader } from './log-reader.js';
import { POST_SILICON } from './post-silicon.js';

const VERDICT_VERSION = 1;
const UNKNOWN = { symbol: null, offset: null, mapping: null, instruction: null, file: null, line: null };

export type LogVerdict = Analysis['totals'] & {
  readonly version: typeof VERDICT_VERSION;
  readonly model: Model;
  /** False if the log stops short of its end. */
  readonly complete: boolean;
  readonly findings: readonly Finding[];
};

/** `model` is `sc`, `tso` or `rmo`. The default is that of the machine that made the log. */
export function checkLog(path: string, model?: string): LogVerdict {
  const chosen = model === undefined ? undefined : oneOf('memory model', model, LOG_MODELS);
  const reader = new LogReader(path);
  const analysis = new Analysis(chosen ?? reader.header.memoryModel);
  const findings = new Findings();
  const frames = new Map<number, BacktraceFrame>();
  const frameAt = (pc: number): BacktraceFrame =>
    frames.get(pc) ?? { ...UNKNOWN, pc: hex(pc), guessed: false };
  for (const { logs, places } of reader.epochs()) {
    for (const frame of places) frames.set(Number(frame.pc), frame);
    for (const violation of analysis.check(logs))
      addViolation(findings, POST_SILICON.name, violation, frameAt);
  }
  return {
    version: VERDICT_VERSION,
    model: analysis.model,
    complete: reader.isComplete,
    ...analysis.totals,
    findings: findings.all,
  };
}
