/** Markup that escapes whatever is put into it, and the shell and parts of a page that needs no other file. */
import { printable } from './text.js';

/** Text that is already HTML or SVG. Construct one only from constants; `html` makes all the others. */
export class Markup {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

/** Lists are concatenated. False, null and undefined vanish, so that `${ready && html`…`}` works. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (content === false || content === null || content === undefined) return '';
  if (typeof content === 'object') return content.map(render).join('');
  // XML, and so an SVG file, cannot hold U+FFFE or U+FFFF even as a reference.
  return String(content)
    .replace(/[\ufffe\uffff]/g, '\ufffd')
    .replace(/[^\n\t]+/g, printable)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Values are safe as text and in quoted attributes, but not as URLs, scripts or styles. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((text, part, index) => text + render(values[index - 1]) + part));
}

/** The same tag for SVG. Under this name a formatter leaves its white space alone. */
export const svg = html;

/** The colours of both themes, as custom properties. A standalone SVG can use them too. */
export const THEME = `
:root {
  color-scheme: light dark;
  --page: #f7f7f4; --card: #ffffff; --ink: #1c2128; --muted: #5d6672; --line: #e1e3e6;
  --accent: #2563c9; --good: #17794a; --warn: #a15c00; --bad: #c22f3a;
  --sans: system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif;
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1217; --card: #181c23; --ink: #e6e9ee; --muted: #9aa4b2; --line: #2c323c;
    --accent: #74a7ff; --good: #56c98c; --warn: #e8b04f; --bad: #ff8088;
  }
}`;

export const PAGE_STYLE = `
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 16px/1.55 var(--sans); }
main { max-width: 1080px; margin: 0 auto; padding: 48px 24px 80px; }
h1 { margin: 0 0 8px; font-size: 2.1rem; line-height: 1.2; letter-spacing: -0.02em; }
h2 { margin: 56px 0 8px; font-size: 1.35rem; letter-spacing: -0.01em; }
h3 { margin: 28px 0 8px; font-size: 1.05rem; }
h1, h2, h3, p, li { overflow-wrap: anywhere; }
p { max-width: 76ch; margin: 8px 0 16px; }
a { color: var(--accent); }
code, pre { font: 0.875em/1.5 var(--mono); }
pre { margin: 8px 0; overflow-x: auto; }
summary { cursor: pointer; }
table { width: 100%; border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 7px 10px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
thead th { color: var(--muted); font-size: 0.8rem; font-weight: 600; vertical-align: bottom; }
tbody tr:last-child > * { border-bottom: 0; }
.number { text-align: right; white-space: nowrap; }
.card { margin: 16px 0; padding: 16px 20px; overflow-x: auto; background: var(--card);
  border: 1px solid var(--line); border-radius: 12px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(200px, 1fr)); gap: 16px; margin: 24px 0; }
.tiles .card { margin: 0; }
.tiles strong { display: block; font-size: 2rem; line-height: 1.3; letter-spacing: -0.02em; }
.badge { padding: 1px 9px; border: 1px solid; border-radius: 99px; font-size: 0.8rem; white-space: nowrap; }
.muted { color: var(--muted); }
.good { color: var(--good); }
.warn { color: var(--warn); }
.bad { color: var(--bad); }
@media print { .card { break-inside: avoid; } }`;

/** A table on a card. `head` and each of `rows` are whole `<tr>` elements. */
export function table(head: Content, rows: readonly Content[]): Markup {
  return html`<div class="card">
    <table>
      <thead>
        ${head}
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>
  </div>`;
}

/** One headline figure, for an element of class `tiles`. */
export const tile = (label: Content, figure: Content, note: Content): Markup =>
  html`<div class="card">${label}<strong>${figure}</strong><span class="muted">${note}</span></div>`;

export interface Page {
  readonly title: string;
  readonly body: Content;
  /** More CSS. It is not escaped. */
  readonly style?: string;
}

/** A whole document. Its policy lets it run no script and fetch nothing. */
export function page({ title, body, style = '' }: Page): string {
  const policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<title>${render(title)}</title>
<style>${THEME}${PAGE_STYLE}${style}</style>
</head>
<body><main>${render(body)}</main></body>
</html>
`;
}
