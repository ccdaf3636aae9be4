// A gain too large to keep is applied through the data. No small problem takes that path by itself.
import { expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { layOutBlocks } from '../../src/backend/spectra.js';
import { openRecording } from '../../src/data/recording.js';
import { readPlan } from '../../src/problem/plan.js';
import { buildProgram } from '../../src/problem/program.js';
import { chooseScaling } from '../../src/problem/scaling.js';
import { buildTask } from '../../src/problem/task.js';
import { Call } from '../../src/runtime/call.js';
import { DenseSystem } from '../../src/solver/dense/dense-system.js';
import { subspaceCoordinates } from '../../src/solver/dense/subspace-coordinates.js';
import { interiorPointSolver } from '../../src/solver/interior-point/interior-point.js';
import { checkAll } from '../problem/examples.js';
import { outputProblem } from '../support/plants.js';
import { expectPlan } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

test.each([{ affine: true }, { offsetFree: true }])(
  'with %j, the plan is right without a kept gain',
  async (changes) => {
    const given = {
      ...outputProblem({ noise: 0.05 }).problem,
      ...changes,
      predictor: 'subspace',
      reference: { y: 2 },
      weights: {
        Q: [
          [2, 1],
          [1, 2],
        ],
        deltaR: 0.3,
      },
      bounds: { u: { max: 0.6 }, y: { max: 1, soft: { l1: 3 } } },
      constraints: [{ u: [1, 1], y: [0.1, 0], min: -0.5, max: 0.5 }],
    };
    const { problem, data, initial } = await checkAll(given);
    const [host, { monitor }] = [await openHost({ threads: 1 }), new Call({})];
    const scaling = chooseScaling(problem, data);
    const recording = openRecording(
      host,
      data,
      scaling,
      layOutBlocks({ channels: scaling.width, lengths: [200] }, scaling.depth),
      problem,
    );
    const program = buildProgram(host, problem, scaling, 'plan');
    const coordinates = await subspaceCoordinates(
      host,
      await recording.subspace(monitor.checkpoint),
      program,
      monitor.checkpoint,
      0,
    );
    expect(coordinates.basis).toBeUndefined();
    const request = { ...problem.goal, initial };
    const task = buildTask(program, request);
    const system = await DenseSystem.open(host, program, coordinates, monitor.checkpoint);
    const { status, plan } = await interiorPointSolver(program, system).solve(task, monitor);
    expectPlan({ status, ...readPlan(program, request, plan.trajectory, task) }, solveFormulation(given));
    host.dispose();
  },
);
