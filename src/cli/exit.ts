export const EXIT = {
  success: 0,
  /** The command ran, and printed a result that is not a success. */
  unsolved: 1,
  /** Bad input or usage, a limit, or a back end that is missing or failed. */
  refused: 2,
  /** A fault in webdeepc itself. */
  fault: 70,
  interrupted: 130,
} as const;
