// With `offsetFree`, a trajectory is the data's if its increments are a trajectory of the data's increments.
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { type BlockLayout, layOutBlocks } from '../../backend/spectra.js';
import { addToDiagonal } from '../../linalg/dense.js';
import type { BalancedData } from '../../problem/balance.js';
import { bySignal, type Shape } from '../../problem/channels.js';
import type { Table } from '../../problem/checked.js';
import type { Scaling } from '../../problem/scaling.js';
import type { Recursion } from '../recursion.js';

function incrementsOf({ data, rows, columns }: Table): Table {
  const increments = new Float64Array((rows - 1) * columns);
  for (let i = 0; i < increments.length; i++) increments[i] = data[i + columns] - data[i];
  return { data: increments, rows: rows - 1, columns };
}

/** The increments of the recorded channels as data of their own, in the same units and with the same columns of H. */
export function differenced(
  data: BalancedData,
  scaling: Scaling,
): { data: BalancedData; scaling: Scaling; layout: BlockLayout } {
  const { recorded, first } = scaling;
  const experiments = data.experiments.map((experiment) => bySignal((signal) => incrementsOf(experiment[signal])));
  const depth = scaling.depth - 1;
  return {
    data: { ...data, experiments },
    scaling: {
      ...scaling,
      channels: scaling.channels.slice(0, recorded),
      first: { u: first.u, d: first.d, y: first.y },
      past: scaling.past - 1,
      depth,
      width: recorded,
      rows: depth * recorded,
      offset: new Float64Array(recorded),
      scale: scaling.scale.slice(0, recorded),
      precision: { ...scaling.precision, errors: scaling.precision.errors.map((error) => Math.SQRT2 * error) },
    },
    layout: layOutBlocks({ channels: recorded, lengths: experiments.map(({ u }) => u.rows) }, depth),
  };
}

/** Turns coefficients on the increments of samples 1 and later into those on the samples themselves. */
function integrateCoefficients(coefficients: Dense, { recorded, first, past }: Shape): void {
  const size = recorded + 1;
  for (let output = 0; output < coefficients.rows; output++) {
    const row = rowOf(coefficients, output);
    for (let entry = 0; entry + size < row.length; entry++) row[entry] -= row[entry + size];
    row[(past - 1) * size + first.y + output] += 1;
  }
}

/** The recursion of the samples, from that of their increments. Its oldest sample is free, and counts as white noise. */
export function integrateRecursion(host: Host, ofIncrements: Recursion, shape: Shape): Recursion {
  const size = shape.recorded + 1;
  const { rows: outputs, columns } = ofIncrements.coefficients;
  const [coefficients, factor] = [outputs, size + columns].map((rows) => host.matrix(rows, size + columns));
  copyMatrix(submatrix(coefficients, 0, size, outputs, columns), ofIncrements.coefficients);
  integrateCoefficients(coefficients, shape);
  addToDiagonal({ ...factor, rows: size }, 1);
  copyMatrix(submatrix(factor, size, size, columns, columns), ofIncrements.factor);
  for (let row = size; row < factor.rows; row++) {
    if (row % size < shape.recorded) host.addScaled(rowOf(factor, row), 1, rowOf(factor, row - size));
  }
  const unused = [shape.recorded, ...ofIncrements.unused.map((entry) => entry + size)];
  return { ...ofIncrements, order: shape.past, coefficients, factor, unused };
}
