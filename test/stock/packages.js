/** Prints the Debian packages that stock.test.ts needs for its sample, or with --all for every program. */
import { readFileSync } from 'node:fs';

const programs = JSON.parse(readFileSync(new URL('programs.json', import.meta.url), 'utf8'));
const wanted = programs.filter(({ sample }) => sample || process.argv.includes('--all'));
console.log(['openssl', 'musl-dev', ...wanted.map((each) => each.package)].join('\n'));
