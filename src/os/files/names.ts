/** File names are bytes. Inside the file layer they are strings with one character for each byte. */
import { printable } from '../../common/text.js';

export const bytesOf = (name: string): Buffer => Buffer.from(name, 'latin1');

/** The name that the user's text has as UTF-8. */
export const nameOf = (text: string): string => Buffer.from(text).toString('latin1');

export const textOf = (name: string): string => bytesOf(name).toString();

/** A name made safe for a message. */
export const shown = (name: string): string => printable(textOf(name));

export function childOf(directory: string, name: string): string {
  return directory === '/' ? `/${name}` : `${directory}/${name}`;
}

/** Whether canonical `path` is `directory` or lies under it. */
export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(childOf(directory, ''));
}

export function componentsOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '');
}
