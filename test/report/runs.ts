const INFO = {
  backend: 'cpu',
  method: 'dual',
  iterations: 30,
  outerIterations: 3,
  primalResidual: 2e-9,
  dualResidual: 4e-8,
  setupSeconds: 0.25,
  solveSeconds: 0.5,
};

export function rowsOf(rows: number, columns: number, entry: (row: number, column: number) => number) {
  return Array.from({ length: rows }, (_, row) => Array.from({ length: columns }, (_, column) => entry(row, column)));
}

/** A made-up run for the report to draw, with one input and outputs that decay to a reference of 1. */
export function madeUpRun(outputs: number, horizon: number, past = 2) {
  const samples = 2 * (past + horizon) + outputs + 10;
  const record = (columns: number) => rowsOf(samples, columns, (k, c) => Math.sin(k * k + c));
  const check = (iterations: number, residual: number) => ({
    phase: 'solve',
    iterations,
    outerIterations: 1,
    primalResidual: residual,
    dualResidual: 20 * residual,
    seconds: 0,
  });
  return {
    problem: {
      data: { u: record(1), y: record(outputs) },
      horizon,
      past,
      initial: { u: rowsOf(past, 1, () => 0.5), y: rowsOf(past, outputs, (_, c) => Math.cos(c)) },
      reference: { y: 1 },
      bounds: { u: { min: -1, max: 1 } },
    },
    result: {
      status: 'solved',
      u: rowsOf(horizon, 1, (k) => Math.min(1, 2 * 0.8 ** k)),
      y: rowsOf(horizon, outputs, (k, c) => 1 + (Math.cos(c) - 1) * 0.8 ** k),
      cost: 12.5,
      warnings: [],
      info: INFO,
    },
    history: [
      { phase: 'setup', iterations: 0, outerIterations: 0, seconds: 0 },
      check(10, 1e-3),
      check(20, 1e-6),
      check(30, 2e-9),
    ],
  };
}
