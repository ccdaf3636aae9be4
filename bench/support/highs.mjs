// The tests' support code is not strictly typed. Through this file it stays out of the benchmarks' type check.
export { highsSolve } from '../../test/support/highs-solve.js';
