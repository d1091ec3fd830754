/** What drem says to its user goes to stderr, since the guest owns stdout. Only a command's own result is printed there. */
import { styleText } from 'node:util';

export const STDIN = 0;

export type Style = Parameters<typeof styleText>[0];

/** Styles text if the stream is a terminal and `NO_COLOR` is not set. */
export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return styleText(style, text, { stream });
}

export function print(text = '', style?: Style): void {
  console.log(style ? paint(style, text, process.stdout) : text);
}

let statusShown = false;

/** Shows a line that the next one replaces. An empty one clears it. */
export function showStatus(text: string): void {
  if (!process.stderr.isTTY || (text === '' && !statusShown)) return;
  // The cursor goes back to the margin, so that the guest's output starts there.
  process.stderr.write(`\r\x1b[K${paint('dim', text.slice(0, (process.stderr.columns || 80) - 1))}\r`);
  statusShown = text !== '';
}

export function say(text: string, level?: 'warning' | 'error'): void {
  const label = level ? `${paint(level === 'error' ? 'red' : 'yellow', level)}: ` : '';
  sayPlainly(`${paint('bold', 'drem')}: ${label}${text}`);
}

export function sayPlainly(text: string): void {
  showStatus('');
  process.stderr.write(`${text}\n`);
}
