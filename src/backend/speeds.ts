/** The seconds that one unit of each kind of work takes. The last three concern only a device. */
export interface Speeds {
  /** Of a matrix product. */
  multiplyAdd: number;
  /** Read from memory. */
  byte: number;
  /** The host's time to round a number and send it. */
  upload: number;
  dispatch: number;
  readBack: number;
}

/** How many units of each kind. */
export type Work = Partial<Speeds>;

/** A kind with no speed takes no time. */
export function secondsFor(work: Work, speeds: Partial<Speeds>): number {
  return (Object.keys(work) as (keyof Speeds)[]).reduce(
    (sum, kind) => sum + (work[kind] ?? 0) * (speeds[kind] ?? 0),
    0,
  );
}
