import { count } from '../io/wording.js';
import type { Progress, Result } from '../types.js';
import { linePlot } from './line-plot.js';
import { type Markup, markup } from './markup.js';
import { showNumber } from './numbers.js';

type Check = Pick<Result['info'], 'iterations' | 'primalResidual' | 'dualResidual'>;

/** A logarithmic axis has no zero. */
const FLOOR = 1e-16;
const MOST_MARKERS = 60;

/** Progress events between two checks repeat the earlier one's residuals. An iteration keeps its last check. */
function checksOf(history: readonly Progress[]): Check[] {
  const checks: Check[] = [];
  for (const { iterations, primalResidual, dualResidual } of history) {
    if (primalResidual === undefined || dualResidual === undefined) continue;
    const last = checks.at(-1);
    if (last?.primalResidual === primalResidual && last.dualResidual === dualResidual) continue;
    if (last?.iterations === iterations) checks.pop();
    checks.push({ iterations, primalResidual, dualResidual });
  }
  return checks;
}

function plotChecks(checks: readonly Check[]): Markup {
  const x = checks.map(({ iterations }) => iterations);
  const values = (key: keyof Check): number[] => checks.map((check) => Math.max(check[key], FLOOR));
  const marked = checks.length <= MOST_MARKERS;
  const plot = linePlot({
    description: 'The residuals by iteration',
    series: [
      { label: 'Primal: constraints', x, y: values('primalResidual'), marker: marked ? 'circle' : undefined },
      { label: 'Dual: optimality', x, y: values('dualResidual'), marker: marked ? 'square' : undefined },
    ],
    x: { label: 'iteration', integer: true },
    y: { label: 'residual', log: true },
    width: 740,
    height: 260,
  });
  const isClipped = checks.some((check) => Math.min(check.primalResidual, check.dualResidual) < FLOOR);
  return markup`${plot}<p><small>The points are float64 checks against the data.
    ${isClipped && `Residuals below ${FLOOR} are drawn at that value.`}</small></p>`;
}

export function convergenceSection({ info }: Result, history: readonly Progress[]): Markup {
  const checks = checksOf(history);
  const [primal, dual] = [info.primalResidual, info.dualResidual].map((residual) => showNumber(residual, 2));
  return markup`<section id="convergence"><h2>Convergence</h2>
    <p>After ${count(info.iterations, 'iteration')} in ${count(info.outerIterations, 'round')}, the plan's primal
    residual is ${primal} and its dual residual ${dual}.</p>
    ${checks.length > 1 && plotChecks(checks)}</section>`;
}
