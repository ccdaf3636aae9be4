import { createRandom } from '../../examples/random.mjs';

/**
 * State data of independent first-order lags, x+ = a x + u, and the optimal plan for Q = R = 1 by each lag's scalar
 * Riccati recursion. The solver is not told that they are independent.
 */
export function drawLags(channels: number, horizon: number) {
  const random = createRandom(channels);
  const draw = () => Array.from({ length: channels }, random.normal);
  const poles = draw().map((value) => 0.9 * Math.tanh(value));
  const advance = (x: number[], u: number[]) => x.map((value, c) => poles[c] * value + u[c]);
  const simulate = (start: number[], steps: number, input: (x: number[], step: number) => number[]) => {
    const record = { u: [], x: [] };
    for (let step = 0, x = start; step < steps; x = advance(x, record.u[step++])) {
      record.x.push(x);
      record.u.push(input(x, step));
    }
    return record;
  };

  const gains: number[][] = [];
  for (let costToGo = poles.map(() => 0); gains.length < horizon; ) {
    gains.unshift(poles.map((a, c) => (a * costToGo[c]) / (1 + costToGo[c])));
    costToGo = poles.map((a, c) => 1 + a * gains[0][c]);
  }
  const initial = { x: draw() };
  return {
    problem: { data: simulate(draw(), 3 * channels * (horizon + 1), draw), horizon, initial },
    optimum: simulate(initial.x, horizon, (x, step) => x.map((value, c) => -gains[step][c] * value)),
  };
}
