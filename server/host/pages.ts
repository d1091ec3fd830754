/** The built dashboard. It is read once, so that no request ever names a file. */
import { readdirSync, readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { extname, join } from 'node:path';
import { DremError, hostReason } from '../../src/common/errors.js';
import { packageFile } from '../../src/common/package-files.js';

export interface Page {
  readonly contentType: string;
  readonly body: Buffer | string;
}

const CONTENT_TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

const POLICY = [
  "default-src 'none'",
  ...['script-src', 'style-src', 'img-src', 'connect-src'].map((kind) => `${kind} 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((kind) => `${kind} 'none'`),
];

const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  // The page's address holds the token.
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

/** By the path of their URL. */
export function loadPages(): Map<string, Page> {
  const folder = packageFile('dist', 'dashboard');
  try {
    return new Map(
      readdirSync(folder).map((name) => [
        name === 'index.html' ? '/' : `/${name}`,
        { contentType: CONTENT_TYPES[extname(name)] ?? 'text/plain', body: readFileSync(join(folder, name)) },
      ]),
    );
  } catch (error) {
    throw new DremError(`Cannot read the built dashboard: ${hostReason(error)}.`, 'Run npm run build.');
  }
}

export function respond(response: ServerResponse, status: number, { contentType, body }: Page): void {
  response.writeHead(status, { ...HEADERS, 'Content-Type': `${contentType}; charset=utf-8` }).end(body);
}
