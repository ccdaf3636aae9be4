// Compiled, never run. A program may make any exported type, as a mock does, and may read any.
import type * as deepc from 'webdeepc';
import { checkExcitation, createController, createHankelOperator, solve } from 'webdeepc';
import { type DataTable, formatPlan, type LoadOptions, loadProblem, loadTable, type ReadOptions } from 'webdeepc/io';
import type { ExcitationReport } from '../stored/ccf932f/types/api/check/report.js';
import type * as errors from '../stored/ccf932f/types/errors.js';
import type * as released from '../stored/ccf932f/types/types.js';

declare function read<Type>(...values: Type[]): void;

/** The same with every optional member required, at any depth, so that one that has gone is missed. */
type Whole<Type> = Type extends ArrayBufferView | AbortSignal | GPUDevice | ((...given: never[]) => unknown)
  ? Type
  : { [Key in keyof Type]-?: Whole<Type[Key]> };

/** Each exported type as the release declared it, and as it is now. */
interface Types {
  AppendOptions: [released.AppendOptions, deepc.AppendOptions];
  Bound: [released.Bound, deepc.Bound];
  Bounds: [released.Bounds, deepc.Bounds];
  Conflict: [released.Conflict, deepc.Conflict];
  Constraint: [released.Constraint, deepc.Constraint];
  Controller: [released.Controller, deepc.Controller];
  ControllerProblem: [released.ControllerProblem, deepc.ControllerProblem];
  ExcitationOptions: [released.ExcitationOptions, deepc.ExcitationOptions];
  Experiment: [released.Experiment, deepc.Experiment];
  Forecast: [released.Forecast, deepc.Forecast];
  HankelOperator: [released.HankelOperator, deepc.HankelOperator];
  Initial: [released.Initial, deepc.Initial];
  LoopOptions: [released.LoopOptions, deepc.LoopOptions];
  Matrix: [released.Matrix, deepc.Matrix];
  OperatorOptions: [released.OperatorOptions, deepc.OperatorOptions];
  Options: [released.Options, deepc.Options];
  PaperOptions: [released.PaperOptions, deepc.PaperOptions];
  Predictor: [released.Predictor, deepc.Predictor];
  Problem: [released.Problem, deepc.Problem];
  Progress: [released.Progress, deepc.Progress];
  Reference: [released.Reference, deepc.Reference];
  Result: [released.Result, deepc.Result];
  Sample: [released.Sample, deepc.Sample];
  Samples: [released.Samples, deepc.Samples];
  Status: [released.Status, deepc.Status];
  Step: [released.Step, deepc.Step];
  StepOptions: [released.StepOptions, deepc.StepOptions];
  Warning: [released.Warning, deepc.Warning];
  ExcitationReport: [ExcitationReport, deepc.ExcitationReport];
  AbortError: [errors.AbortError, deepc.AbortError];
  BackendError: [errors.BackendError, deepc.BackendError];
  InputError: [errors.InputError, deepc.InputError];
  LimitError: [errors.LimitError, deepc.LimitError];
  DataTable: [ReleasedTable, DataTable];
  ReadOptions: [ReleasedReadOptions, ReadOptions];
  LoadOptions: [ReleasedLoadOptions, LoadOptions];
}
type Released = { [Name in keyof Types]: Types[Name][0] };
type Present = { [Name in keyof Types]: Types[Name][1] };
declare const old: Released;
declare const present: Present;
declare const whole: Whole<Present>;

// This fails on a new required member, or on a narrowed type.
read<Present>({ ...old });
// This fails on a widened type.
read<Released>({ ...present });
// This fails on an optional member that has gone.
read<Whole<Released>>({ ...whole });

interface ReleasedTable {
  readonly names: readonly string[] | undefined;
  readonly rows: number;
  readonly columns: number;
  readonly numeric: readonly boolean[];
  select(columns: readonly (string | number)[]): { data: Float64Array | Float32Array; shape: [number, number] };
}
interface ReleasedReadOptions {
  name?: string;
  variable?: string;
  sheet?: string | number;
  transposed?: boolean;
  maxUnpackedBytes?: number;
}
interface ReleasedLoadOptions {
  readFile?: (path: string) => Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>;
  maxUnpackedBytes?: number;
}

// The compiler compares the parameters of methods loosely, so these mocks read their arguments.
const mock: deepc.Controller = {
  past: 2,
  warnings: [],
  reset: (initial) => read<released.Initial>(initial),
  async step(sample, options = {}) {
    read<[released.Sample, released.LoopOptions]>([sample, options]);
    return { status: 'solved', input: [0] };
  },
  append: async (samples, options = {}) => read<[released.Samples, released.AppendOptions]>([samples, options]),
  async solve(initial, options = {}) {
    read<[released.Initial, released.StepOptions]>([initial, options]);
    return old.Result;
  },
  async predict(initial, inputs, { forecast = {} } = {}) {
    read<[released.Initial, released.Schedule, released.Forecast]>([initial, inputs, forecast]);
    return old.Result;
  },
  dispose() {},
};
const copy = (vector: released.Values) => Float64Array.from(vector);
const mockOperator: deepc.HankelOperator = {
  rows: 1,
  columns: 1,
  backend: 'cpu',
  apply: async (z) => copy(z),
  applyTranspose: async (v) => copy(v),
  applyMany: async (vectors) => vectors.map(copy),
  applyTransposeMany: async (vectors) => vectors.map(copy),
  dispose() {},
};

// The functions take what they took, and what they give can be used as it was.
read<released.Result>(await solve(old.Problem), await solve(old.Problem, old.Options));
const controller = await createController(old.ControllerProblem, old.Options);
read<deepc.Controller>(controller, mock);
read<released.Controller>(controller, await createController(old.Problem));
controller.reset(old.Initial);
read<released.Step>(await controller.step(old.Sample), await controller.step(old.Sample, old.LoopOptions));
await controller.append(old.Samples, old.AppendOptions);
read<released.Result>(await controller.solve(old.Initial, old.StepOptions));
read<released.Result>(await controller.predict(old.Initial, old.Matrix, { forecast: old.Forecast }));
const operator = await createHankelOperator(old.Matrix, 1, old.OperatorOptions);
read<released.HankelOperator>(operator, mockOperator);
read<Float64Array[]>(await operator.applyMany([[1], new Float32Array(1)]), await operator.applyTransposeMany([[1]]));
read<ExcitationReport>(await checkExcitation(old.ControllerProblem, old.ExcitationOptions));
read<ExcitationReport>(await checkExcitation(old.Matrix, old.ExcitationOptions));
read<released.Problem>(await loadProblem('', old.LoadOptions));
read<ReleasedTable>(await loadTable(new Uint8Array()), await loadTable(new ArrayBuffer(1), old.ReadOptions));
read<string>(formatPlan(old.Result, old.Problem.names, 'csv'));
