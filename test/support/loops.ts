import { expect, onTestFinished, vi } from 'vitest';
import { createController } from '../../src/index.js';
import { Session } from '../../src/runtime/session.js';
import { largest } from './linear-algebra.js';
import { seededRandom, simulate, withNoise } from './plants.js';

export async function openController(problem, options = {}) {
  const controller = await createController(problem, options);
  onTestFinished(() => controller.dispose());
  return controller;
}

export function spyOn(object, method: string) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** Counts the calls that a law has left to the general solvers. */
export const watchGeneralSolvers = () => spyOn(Session.prototype, 'answer');

/** A plant in closed loop, with the window that a controller should have. */
export function simulatedLoop({ plant, problem, state = problem.initial.x }, noise = 0) {
  const random = seededRandom(7);
  let [x, initial] = [state, { ...problem.initial }];
  return {
    /** Applies an input. Returns the sample to step with, and the initial condition that it leads to. */
    apply(u: number[]) {
      const response = simulate(plant, x, [u]);
      x = response.next;
      const [y] = withNoise(random, plant.C ? response.y : [x], noise);
      initial = plant.C ? { u: [...initial.u.slice(1), u], y: [...initial.y.slice(1), y] } : { x: y, previousU: u };
      return { sample: plant.C ? { u, y } : { x: y }, initial };
    },
  };
}

/** To the accuracy promised of the plan's inputs. */
export function expectFirstInput({ status, input }, expected, tolerance = 1e-6) {
  expect([status, expected.status]).toEqual(['solved', 'solved']);
  const errors = input.map((value, c) => value - expected.u[0][c]);
  expect(largest(errors)).toBeLessThanOrEqual(tolerance * largest(expected.u.flat()));
}
