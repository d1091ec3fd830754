/**
 * What a tab remembers across a reload. A command with `--serve` takes its server with it when it ends, so for
 * its runs the browser keeps the results, and a copy of the page. A browser that refuses loses only that.
 */
import type { RunPicture } from '../protocol/picture.js';
import offlineWorker from './offline-worker.js?worker&url';

const KEPT_RESULTS = 4;
const COPYING_MS = 20_000;

interface Remembered {
  /** The run that this tab last started. */
  started: string;
  results: readonly RunPicture[];
}

export function recall<Key extends keyof Remembered>(key: Key): Remembered[Key] | undefined {
  try {
    return (
      (JSON.parse(sessionStorage.getItem(`drem-${key}`) ?? 'null') as Remembered[Key] | null) ?? undefined
    );
  } catch {
    return undefined;
  }
}

export function remember<Key extends keyof Remembered>(key: Key, value: Remembered[Key]): void {
  try {
    sessionStorage.setItem(`drem-${key}`, JSON.stringify(value));
  } catch {
    // The storage is full, or switched off.
  }
}

export function rememberResult(picture: RunPicture): void {
  const others = recall('results')?.filter(({ run }) => run !== picture.run) ?? [];
  remember('results', [...others, picture].slice(-KEPT_RESULTS));
}

/** Never rejects. The command may end as soon as someone watches, so this comes first. */
export async function copyPage(): Promise<void> {
  const copy = async (): Promise<void> => {
    const parts = [
      ...document.querySelectorAll<HTMLScriptElement | HTMLLinkElement>('script[src], link[href]'),
    ];
    const cache = await caches.open('drem');
    await cache.addAll([location.href, ...parts.map((part) => ('src' in part ? part.src : part.href))]);
    await navigator.serviceWorker.register(offlineWorker);
    await navigator.serviceWorker.ready;
  };
  await Promise.race([copy().catch(() => {}), new Promise((resolve) => setTimeout(resolve, COPYING_MS))]);
}
