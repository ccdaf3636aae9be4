/** The hand-kept C, from c/plugin.mjs. */
declare module 'virtual:c-source' {
  type Reals = ArrayLike<number> | null;

  export const sources: { header: string; code: string; selfTest: string };

  /** The same C in JavaScript, with `given` for what it marks as GENERATED. */
  export function instantiate(
    given: object,
    realBytes: number,
  ): {
    createState(): { iterations: number };
    rig_reset(state: object, u: Reals, d: Reals, y: Reals): void;
    rig_step(state: object, u: Reals, d: Reals, y: Reals, setpoint: Reals, input: Float64Array): number;
    rig_state_bytes(): number;
    /** The floating-point operations since the last call. */
    takeOperations(): number;
  };
}
