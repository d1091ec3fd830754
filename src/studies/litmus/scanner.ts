/** Walks through the text of a litmus test. Comments are blanked first, so lines keep their numbers. */
import type { DremError } from '../../common/errors.js';
import { errorAt } from './litmus-test.js';

const SHOWN_CHARACTERS = 24;
/** Stands for a line break within a comment, which ends no row. */
const SOFT_BREAK = '\v';
const TOKEN = /\/\\|\\\/|=>|!=|<>|==|-?\w+|\S/y;

export class Scanner {
  line = 1;
  private at = 0;
  private readonly text: string;

  constructor(
    readonly path: string,
    text: string,
  ) {
    this.text = this.withoutComments(text.replace(/\r\n?/g, '\n'));
    this.skipSpace();
  }

  get position(): number {
    return this.at;
  }

  get atEnd(): boolean {
    return this.at === this.text.length;
  }

  /** The next word, number or sign, or '' at the end. */
  get next(): string {
    return this.peek(TOKEN)?.[0] ?? '';
  }

  /** What has been taken since `position` was `start`, on one line. */
  since(start: number): string {
    return this.text.slice(start, this.at).trim().replace(/\s+/g, ' ');
  }

  /** `pattern` must be sticky. */
  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.peek(pattern);
    if (match) this.advance(match[0].length);
    return match;
  }

  /** Takes the next token if it is one of these. */
  accept(...tokens: string[]): boolean {
    return tokens.includes(this.next) && this.take(TOKEN) !== null;
  }

  expect(token: string, remedy: string): void {
    if (!this.accept(token)) throw this.unexpected(`"${token}"`, remedy);
  }

  unexpected(expected: string, remedy: string): DremError {
    const found = this.atEnd ? 'the file ends' : `it has "${this.next.slice(0, SHOWN_CHARACTERS)}"`;
    return this.error(`Expected ${expected}, but ${found}.`, remedy);
  }

  error(problem: string, remedy: string, line = this.line): DremError {
    return errorAt(this.path, line, problem, remedy);
  }

  private advance(length: number): void {
    for (const end = this.at + length; this.at < end; this.at++)
      if (['\n', SOFT_BREAK].includes(this.text[this.at])) this.line++;
    this.skipSpace();
  }

  /** At the end, `line` stays at the last line that has anything on it. */
  private skipSpace(): void {
    const { length } = this.peek(/\s*/y)?.[0] ?? '';
    if (this.at + length === this.text.length) this.at += length;
    else if (length > 0) this.advance(length);
  }

  /** `(* *)` nests. A quoted line of the header is no comment, whatever it holds. */
  private withoutComments(text: string): string {
    const opened: number[] = [];
    let line = 1;
    const plain = text.replace(/^[ \t]*".*"[ \t]*$|\(\*|\*\)|[^]/gm, (piece) => {
      if (piece === '\n') return (line++, opened.length > 0 ? SOFT_BREAK : piece);
      if (piece === '(*') opened.push(line);
      const isComment = opened.length > 0;
      if (piece === '*)') opened.pop();
      return isComment || (piece.length > 1 && piece.trim().startsWith('"')) ? ' ' : piece;
    });
    if (opened.length > 0) throw this.error('This comment never ends.', 'Close it with *).', opened[0]);
    return plain.replace(/\/\/.*/g, '');
  }
}
