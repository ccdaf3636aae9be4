import { type Problem, solve } from 'webdeepc';
import { exportController } from 'webdeepc/export';
import { formatPlan, readTable } from 'webdeepc/io';

function problemOf(bytes: Uint8Array): Problem {
  const table = readTable(bytes);
  const data = { u: table.select(['u']), x: table.select(['x']) };
  return { data, horizon: 2, initial: { x: [4] } };
}

export async function plan(bytes: Uint8Array): Promise<string> {
  return formatPlan(await solve(problemOf(bytes)), undefined, 'json');
}

export async function header(bytes: Uint8Array): Promise<string> {
  return (await exportController(problemOf(bytes))).files['rig.h'];
}

// @ts-expect-error The types are not `any`.
export const incomplete: Problem = { horizon: 2 };
