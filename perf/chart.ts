import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { round } from './report.js';
import type { Figure } from './runner.js';

/** A workload, a metric and a title. A run that has none of these gets the first metric of each of its workloads. */
const PANELS = [
  ['operations/one-duration/100k', 'add', 'Add, with 100,000 pending'],
  ['operations/one-duration/100k', 'cancel', 'Cancel, with 100,000 pending'],
  ['steady/re-arm/100k', 'CPU for each expiry', 'Expire and re-arm, with 100,000 pending'],
  ['remote/100k', 'add', 'Acknowledged add on another thread'],
];
const WIDTH = 720;
const ROW_HEIGHT = 20;
const TITLE_HEIGHT = 34;

const isOurs = ({ contender }: Figure): boolean => /^(Timer[A-Z]|htimer)/.test(contender);

function panel(title: string, figures: Figure[]): { svg: string; height: number } {
  const height = TITLE_HEIGHT + figures.length * ROW_HEIGHT;
  const plot = Plot.plot({
    document: parseHTML('<html></html>').document as never,
    width: WIDTH,
    height,
    marginTop: TITLE_HEIGHT,
    marginBottom: 0,
    marginLeft: 210,
    marginRight: 70,
    style: { fontSize: '12px' },
    x: { axis: null, zero: true },
    y: {
      label: null,
      tickSize: 0,
      domain: figures.toSorted((a, b) => a.median - b.median).map(({ contender }) => contender),
    },
    marks: [
      Plot.barX(figures, {
        x: 'median',
        y: 'contender',
        fill: (figure) => (isOurs(figure) ? '#2b6cb0' : '#b8bec7'),
      }),
      Plot.ruleY(figures, { x1: 'min', x2: 'max', y: 'contender', stroke: '#222' }),
      Plot.text(figures, {
        x: 'max',
        y: 'contender',
        text: ({ median, unit }) => `${round(median)} ${unit}`,
        dx: 6,
        textAnchor: 'start',
      }),
      Plot.text([title], { frameAnchor: 'top-left', dy: -18, fontWeight: 'bold', fontSize: 13 }),
    ],
  });
  return { svg: plot.outerHTML, height };
}

/** Bars for the medians, with a line from the best to the worst process. */
export function chart(figures: Figure[]): string {
  const pick = ([workload, metric]: string[]): Figure[] =>
    figures.filter((figure) => figure.workload === workload && figure.metric === metric);
  const headlines = PANELS.filter((spec) => pick(spec).length > 0);
  const firsts = [
    ...new Map(figures.toReversed().map(({ workload, metric }) => [workload, metric])),
  ].reverse();
  const specs = headlines.length > 0 ? headlines : firsts.map((spec) => [...spec, spec.join(': ')]);

  let top = 0;
  const groups = specs.map((spec) => {
    const { svg, height } = panel(`${spec[2]} (less is better)`, pick(spec));
    top += height;
    return `<g transform="translate(0,${top - height})">${svg}</g>`;
  });
  const size = `width="${WIDTH}" height="${top + ROW_HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} color="#222"><rect ${size} fill="#fff"/>${groups.join('')}</svg>\n`;
}
