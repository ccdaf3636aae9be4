// Compiled, never run. What a program passes in must still be accepted, and what it reads must keep its type.
import type * as deepc from 'webdeepc';
import {
  AbortError,
  BackendError,
  checkExcitation,
  createController,
  createHankelOperator,
  DeepcError,
  InputError,
  LimitError,
  solve,
} from 'webdeepc';
import { type DataTable, formatPlan, type LoadOptions, loadProblem, type ReadOptions, readTable } from 'webdeepc/io';

declare const device: GPUDevice;
declare const signal: AbortSignal;
declare function read<Type>(...values: Type[]): void;

const rows: deepc.Matrix = [[1], [2]] as const;
const typed: deepc.Matrix = { data: new Float32Array(2), shape: [2, 1] };
const experiments: deepc.Experiment[] = [
  { u: rows, x: typed },
  { u: { data: new Float64Array(2), shape: [2, 1] as number[] }, y: rows },
];
const starts: deepc.Initial[] = [{ x: [1] }, { x: new Float64Array(1), previousU: [0] }, { u: rows, y: typed }];
const bound: deepc.Bound = { min: null, max: [[1], [null]] };
const bounds: deepc.Bounds = { u: bound, x: { min: 0 }, y: { max: [1, null] }, deltaU: { min: typed } };
const reference: deepc.Reference = { u: 0, x: [1], y: rows };
const setUp: deepc.ControllerProblem = {
  $schema: '',
  data: experiments,
  horizon: 2,
  past: 1,
  weights: { Q: 1, R: [1], terminalQ: rows, deltaR: new Float64Array(1) },
  reference,
  regularization: { l2: 1, slack: 1 },
  affine: true,
  bounds,
  names: { u: ['u'], x: ['x'], y: ['y'] },
};
const problem: deepc.Problem = { ...setUp, data: experiments[0], initial: starts[0] };
const paper: deepc.PaperOptions = {
  penalty: 1,
  penaltyIncrement: 1,
  history: 1,
  innerIterations: 1,
  gradientTolerance: 1,
  feasibilityTolerance: 1,
  whiten: true,
};

function onProgress(progress: deepc.Progress): void {
  read<'setup' | 'solve'>(progress.phase);
  read<number>(progress.iterations, progress.outerIterations, progress.seconds);
  read<number | undefined>(progress.primalResidual, progress.dualResidual);
}

const limits = { tolerance: 1, maxIterations: 1, timeLimit: 1, signal, onProgress, includeZ: true };
const step: deepc.StepOptions = { ...limits, reference, bounds };
const place: deepc.OperatorOptions = { backend: 'webgpu', device, threads: 1, precision: 'float32', signal };
const options: deepc.Options = { ...place, ...limits, method: 'primal', preconditioner: 'gram', paper };
read<Pick<deepc.Options, keyof typeof limits>>(step, options);
read<deepc.Options['backend']>('auto', 'cpu', 'webgpu');
read<deepc.Options['method']>('auto', 'primal', 'dual');
read<deepc.Options['preconditioner']>('auto', 'gram', 'autoregressive');
read<deepc.Options['precision']>('auto', 'float32', 'float64');
read<deepc.OperatorOptions['transform']>('blocks', 'whole');

const result: deepc.Result = await solve(problem, options);
const { info } = result;
read<deepc.Status>(result.status, 'solved', 'infeasible', 'iteration_limit', 'time_limit', 'stalled');
read<'solved' | 'infeasible' | 'iteration_limit' | 'time_limit' | 'stalled'>(result.status);
read<number[][]>(result.u, result.x ?? [], result.y ?? [], [result.z ?? []]);
read<number>(result.cost, info.iterations, info.outerIterations, info.primalResidual, info.dualResidual);
read<number>(info.setupSeconds, info.solveSeconds);
read<'cpu' | 'webgpu'>(info.backend);
read<'primal' | 'dual'>(info.method);
read<'gram' | 'autoregressive' | undefined>(info.preconditioner);
read<string | undefined>(info.adapter);
read<deepc.Warning[]>(result.warnings, [{ code: '', message: '' }]);
read<deepc.Conflict | undefined>(result.conflict, { constraint: '', step: 0, channel: 0, message: '' });
read<{ constraint: string; step: number; channel: number; message: string } | undefined>(result.conflict);

const controller: deepc.Controller = await createController(setUp, options);
read<deepc.Result>(await controller.solve(starts[1]), await controller.solve(starts[2], step));
read<deepc.Result>(await controller.predict(starts[0], rows), await controller.predict(starts[0], 1));
controller.dispose();

const operator: deepc.HankelOperator = await createHankelOperator(typed, 1, place);
read<number>(operator.rows, operator.columns);
read<'cpu' | 'webgpu'>(operator.backend);
read<Float64Array>(await operator.apply([1]), await operator.applyTranspose(new Float32Array(1)));
operator.dispose();

interface AtOrder {
  order: number;
  exciting: boolean;
  conclusive: boolean;
  rows: number;
  rank?: number;
  condition?: number;
  leastSamples: number;
}
const examine: deepc.ExcitationOptions = { order: 1, signal, threads: 1 };
const report: deepc.ExcitationReport = await checkExcitation(problem, examine);
read<AtOrder | undefined>(report, report.atDepth, await checkExcitation(rows, 1));
read<number | undefined>(report.rank, report.condition, report.samples);
read<string[]>(report.constantChannels, ...report.dependentChannels.map(({ channel, on }) => [channel, ...on]));
read<deepc.Warning[]>(report.warnings);
if (report.prediction) {
  const { heldOut, windows, channels, own, trials, suggested = own } = report.prediction;
  read<number>(heldOut, windows, channels.length, suggested.l2, ...(own.errors ?? []));
  read<number | undefined>(trials[0].past, trials[0].error, trials[0].planError);
}

const loading: LoadOptions = { readFile: async (path) => new ArrayBuffer(path.length), maxUnpackedBytes: 1 };
const reading: ReadOptions = { name: '', variable: '', maxUnpackedBytes: 1 };
const table: DataTable = readTable(new Uint8Array(), reading);
read<deepc.Problem>(await loadProblem(''), await loadProblem(new Uint8Array(), loading));
read<deepc.Matrix>(table.select(['name', 1]));
read<{ names: readonly string[] | undefined; rows: number; columns: number; numeric: readonly boolean[] }>(table);
read<string>(formatPlan(result, problem.names, 'csv'), formatPlan(result, undefined, 'json'));

// A result that the release stored has none of the keys that came later.
const storedInfo = { iterations: 1, outerIterations: 1, primalResidual: 0, dualResidual: 0, setupSeconds: 0 };
formatPlan(
  {
    status: 'solved',
    u: [],
    cost: 0,
    warnings: [],
    info: { ...storedInfo, solveSeconds: 0, backend: 'cpu', method: 'dual' },
  },
  undefined,
  'json',
);

read<DeepcError>(new DeepcError('any', '', { cause: 1 }), new InputError('unknown_key', ''));
read<Error>(new LimitError('size_limit', ''), new BackendError('no_simd', ''), new AbortError('aborted', ''));
read<InputError['code']>('unknown_key', 'missing_key', 'invalid_value', 'invalid_option', 'unsupported_feature');
read<InputError['code']>('wrong_shape', 'ragged_rows', 'unequal_lengths', 'non_finite', 'too_few_samples');
read<InputError['code']>('asymmetric_weight', 'indefinite_weight', 'min_above_max');
read<InputError['code']>('unreadable_file', 'unwritable_file', 'malformed_file', 'unsupported_format');
read<InputError['code']>('ambiguous_file', 'missing_column', 'missing_variable', 'uneven_time');
read<LimitError['code']>('memory_limit', 'size_limit', 'device_limit');
read<BackendError['code']>('no_adapter', 'no_simd', 'worker_failed');
read<BackendError['code']>('device_lost', 'device_validation', 'device_out_of_memory', 'device_fault');
read<AbortError['code']>('aborted', 'disposed');
