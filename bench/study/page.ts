// Draws the figures, and fills the regions of the page that lie between <!-- study:name --> and <!-- /study -->.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { linePlot } from '../../src/report/line-plot.js';
import { conditionFigures, type Figures, productFigures, residualFigures, scalingFigures } from './figures.js';
import { loadPart } from './saved.js';
import { accuracyTable, conditionTable, memoryTable, productTable, residualTable, scalingTable } from './tables.js';

const REGION = /(<!-- study:(\w+) -->\n)[\s\S]*?(<!-- \/study -->)/g;

export function fillRegions(text: string, regions: Record<string, string>): string {
  const unused = new Set(Object.keys(regions));
  const filled = text.replace(REGION, (_, opening: string, name: string, closing: string) => {
    if (!unused.delete(name)) throw new Error(`The page's region "${name}" is unknown or repeated.`);
    return `${opening}\n${regions[name]}\n\n${closing}`;
  });
  if (unused.size > 0) throw new Error(`The page has no region "${[...unused][0]}".`);
  return filled;
}

/** Writes `page` with the prose of `template` and the data saved in `folder`, where the figures go too. */
export function drawPage(template: string, folder: string, page: string): void {
  mkdirSync(folder, { recursive: true });
  const show = (figures: Figures): string =>
    Object.entries(figures)
      .map(([name, plot]) => {
        writeFileSync(join(folder, `${name}.svg`), `${linePlot(plot).source}\n`);
        return `![${plot.description}](${posix.relative(dirname(page), `${folder}/${name}.svg`)})`;
      })
      .join('\n');
  const section = ({ points, machine }: { points: unknown[]; machine: string }, ...pieces: string[]): string =>
    points.length > 0 ? [...pieces, `Measured on ${machine}.`].join('\n\n') : 'This part has not been run.';

  const residuals = loadPart(folder, 'residuals');
  const condition = loadPart(folder, 'condition');
  const scaling = loadPart(folder, 'scaling');
  const products = loadPart(folder, 'products');
  const solves = scaling.points;
  const regions = {
    residuals: section(residuals, show(residualFigures(residuals.points)), residualTable(residuals.points)),
    condition: section(condition, show(conditionFigures(condition.points)), conditionTable(condition.points)),
    scaling: section(scaling, show(scalingFigures(solves)), scalingTable(solves), accuracyTable(solves)),
    memory: section(scaling, memoryTable(solves)),
    products: section(products, show(productFigures(products.points)), productTable(products.points)),
  };
  writeFileSync(page, fillRegions(readFileSync(template, 'utf8'), regions));
}
