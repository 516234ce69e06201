import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { Figure } from './figure.js';
import { round } from './tables.js';

/** A workload, a metric and a title. A run that has none of these gets the first metric of each of its workloads. */
const PANELS = [
  ['operations/one-duration/100k', 'add', 'Add, with 100,000 pending'],
  ['operations/one-duration/100k', 'cancel', 'Cancel, with 100,000 pending'],
  ['loop/spread/one-duration', 'CPU for each expiry', 'Expire and re-arm 100,000 on the event loop'],
  ['remote/100k', 'add', 'Acknowledged add on another thread'],
];
const COLORS = { htimer: '#2b6cb0', 'a peer': '#b8bec7' };
const KEY_HEIGHT = 28;
const WIDTH = 720;
const ROW_HEIGHT = 20;
const TITLE_HEIGHT = 34;

function colorOf({ contender }: Figure): string {
  return /^(Timer[A-Z]|htimer)/.test(contender) ? COLORS.htimer : COLORS['a peer'];
}

function key(): string {
  const swatches = Object.entries(COLORS).map(([name, color]) => [
    `<rect width="14" height="12" fill="${color}"/>`,
    name,
  ]);
  const line = ['<path d="M0 6h14" stroke="#222"/>', 'best to worst process; a bar is the median'];
  const lefts = [10, 100, 190];
  return [...swatches, line]
    .map(
      ([mark, name], i) =>
        `<g transform="translate(${lefts[i]},10)">${mark}<text x="20" y="10" font-size="12" font-family="system-ui, sans-serif">${name}</text></g>`,
    )
    .join('');
}

function panel(title: string, figures: Figure[]): { svg: string; height: number } {
  const height = TITLE_HEIGHT + figures.length * ROW_HEIGHT;
  const plot = Plot.plot({
    document: parseHTML('<html></html>').document as never,
    width: WIDTH,
    height,
    marginTop: TITLE_HEIGHT,
    marginBottom: 0,
    marginLeft: 210,
    marginRight: 75,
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
        fill: colorOf,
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

  let top = KEY_HEIGHT;
  const groups = specs.map((spec) => {
    const { svg, height } = panel(`${spec[2]} (less is better)`, pick(spec));
    top += height;
    return `<g transform="translate(0,${top - height})">${svg}</g>`;
  });
  const size = `width="${WIDTH}" height="${top + ROW_HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} color="#222"><rect ${size} fill="#fff"/>${key()}${groups.join('')}</svg>\n`;
}
