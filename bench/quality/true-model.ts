// The yardstick: MPC on the true plant, with its Kalman predictor. It knows a drifting gain, and estimates a load.
import {
  add,
  apply,
  boxSolver,
  build,
  divide,
  gram,
  identity,
  multiply,
  plus,
  type Rows,
  scaled,
  transpose,
  zeros,
} from './algebra.js';
import { advance, type Law, type Log, type Setup, WARM_UP } from './loop.js';

/** The deviation of a step of the random walk that stands for a load. */
const LOAD_WALK = 0.03;
const RICCATI_STEPS = 1500;
/** Steps between two updates of a drifting gain. */
const GAIN_INTERVAL = 5;

/** Plans for y = free + response · u. */
function planner(
  { weights: { Q, R, deltaR }, limit, horizon }: Setup,
  response: Rows,
): (free: number[], log: Log, ahead: Log) => number[] {
  const size = response[0].length;
  const inputs = size / horizon;
  const difference = build(size, size, (i, j) => (i === j ? 1 : i - inputs === j ? -1 : 0));
  const pull = scaled(transpose(response), Q);
  const solve = boxSolver(
    add(add(multiply(pull, response), identity(size, R)), gram(transpose(difference)), deltaR),
    limit,
  );
  let plan = zeros(size);
  return (free, log, ahead) => {
    const previous = [...log.u[log.u.length - 1], ...zeros(size - inputs)];
    const slope = plus(plus(apply(pull, plus(free, ahead.y.flat(), -1)), ahead.u.flat(), -R), previous, -deltaR);
    plan = solve(slope, [...plan.slice(inputs), ...plan.slice(-inputs)]);
    return plan.slice(0, inputs);
  };
}

export function trueModelLaw(setup: Setup): Law {
  const { plant, horizon, sensorNoise, inputNoise } = setup;
  const [n, m, p] = [plant.A.length, plant.B[0].length, plant.C.length];
  const size = n + (setup.load ? m : 0);
  const A = build(size, size, (i, j) => (i >= n ? Number(i === j) : (plant.A[i][j] ?? plant.B[i][j - n])));
  const [B, C] = [build(size, m, (i, j) => plant.B[i]?.[j] ?? 0), build(p, size, (i, j) => plant.C[i][j] ?? 0)];
  const W = add(
    scaled(gram(B), inputNoise ** 2),
    build(size, size, (i, j) => (i === j && i >= n ? LOAD_WALK ** 2 : 0)),
  );
  let [P, K] = [W, [] as Rows];
  for (let k = 0; k < RICCATI_STEPS; k++) {
    const PC = multiply(P, transpose(C));
    K = divide(multiply(A, PC), add(multiply(C, PC), identity(p, sensorNoise ** 2)));
    const F = add(A, multiply(K, C), -1);
    P = add(add(multiply(multiply(F, P), transpose(F)), W), gram(K), sensorNoise ** 2);
  }
  const powers = [C];
  while (powers.length < horizon) powers.push(multiply(powers[powers.length - 1], A));
  const markov = powers.map((power) => multiply(power, B));
  const response = build(
    p * horizon,
    m * horizon,
    (i, j) => markov[Math.floor(i / p) - Math.floor(j / m) - 1]?.[i % p][j % m] ?? 0,
  );
  const gainAt = (t: number): number => setup.gain?.(t) ?? 1;
  let [x, seen, plan] = [zeros(size), 0, planner(setup, response)];
  return (t, log, ahead) => {
    for (; seen < log.u.length; seen++) {
      const [u] = scaled([log.u[seen]], gainAt(seen - WARM_UP));
      x = plus(advance({ A, B }, x, u), apply(K, plus(log.y[seen], apply(C, x), -1)));
    }
    if (setup.gain && t % GAIN_INTERVAL === 0) plan = planner(setup, scaled(response, gainAt(t + 2)));
    return plan(apply(powers.flat(), x), log, ahead);
  };
}
