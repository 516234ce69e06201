// Draws figures as one SVG. It brings its own background, so it is legible on any page.
import { type Figure, isOurs } from './figure.js';
import { round } from './tables.js';

export interface Panel {
  title: string;
  figures: Figure[];
}

const [ROW, MARGIN, BARS, VALUES] = [20, 16, 400, 110];
/** No common font's characters are wider than this on average. */
const CHARACTER = 7.5;
const KEY = 'A bar is the median, and its line goes from the best run to the worst.';
const STYLE = `svg{font:13px system-ui,sans-serif;color:#1f2328}text{fill:currentColor}path{stroke:currentColor}
.page{fill:#fff}.ours{fill:#3987e5}.peer{fill:#9198a1}.title{font-weight:600}
@media(prefers-color-scheme:dark){svg{color:#e6edf3}.page{fill:#0d1117}}`;

const text = (x: number, words: string, more = ''): string =>
  `<text x="${x}" y="14" ${more}>${words.replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</text>`;
const widthOf = (texts: string[]): number =>
  Math.ceil(CHARACTER * Math.max(...texts.map(({ length }) => length)));

function rowsOf({ title, figures }: Panel, left: number): string[] {
  const most = Math.max(...figures.map(({ max }) => max)) || 1;
  const x = (value: number): number => left + Math.round((BARS * Math.max(value, 0)) / most);
  const bars = figures.map((figure) => {
    const { contender, median, min, max, unit } = figure;
    const bar = `<rect class="${isOurs(figure) ? 'ours' : 'peer'}" x="${left}" y="3" width="${x(median) - left + 1}" height="14"/>`;
    const range = `<path d="M${x(min)} 10H${x(max)}"/>`;
    return (
      text(left - 8, contender, 'text-anchor="end"') +
      bar +
      range +
      text(x(max) + 8, `${round(median)} ${unit}`)
    );
  });
  return [text(0, title, 'class="title"'), ...bars, ''];
}

export function chart(panels: Panel[], captions: string[]): string {
  const filled = panels.filter(({ figures }) => figures.length > 0);
  const left = 8 + widthOf(filled.flatMap(({ figures }) => figures.map(({ contender }) => contender)));
  const rows = [
    ...filled.flatMap((panel) => rowsOf(panel, left)),
    ...[KEY, ...captions].map((line) => text(0, line)),
  ];
  const width = 2 * MARGIN + Math.max(left + BARS + VALUES, widthOf([KEY, ...captions]));
  const height = 2 * MARGIN + ROW * rows.length;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    `<title>htimer and its peers</title><style>${STYLE}</style><rect class="page" width="100%" height="100%" rx="6"/>`,
    ...rows.flatMap((row, i) =>
      row ? `<g transform="translate(${MARGIN},${MARGIN + i * ROW})">${row}</g>` : [],
    ),
    '</svg>\n',
  ].join('\n');
}
