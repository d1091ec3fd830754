/**
 * Netzer's reduction. A core takes its steps in order, so once it has waited for some step of another core,
 * none of its later steps need wait for that one, or for any before it.
 */
export class TransitiveReduction {
  /** For each core and source core, the latest source that the log implies. Xu calls it MTS. */
  private readonly implied: readonly Float64Array[];

  constructor(cores: number) {
    this.implied = Array.from({ length: cores }, () => new Float64Array(cores));
  }

  /** Whether a core's next dependence must be logged. If so, it counts as logged from now on. */
  admit(core: number, sourceCore: number, source: number): boolean {
    if (source <= this.implied[core][sourceCore]) return false;
    this.implied[core][sourceCore] = source;
    return true;
  }
}
