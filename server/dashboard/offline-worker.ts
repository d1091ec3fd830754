/**
 * The service worker that reloads a page whose server has gone, from the copy that memory.ts made. It stands in
 * only for that address, token included, and removes itself once anything else answers on the port.
 */

interface FetchEvent extends Event {
  readonly request: Request;
  respondWith(response: Promise<Response>): void;
}

declare const registration: ServiceWorkerRegistration;

async function answer(request: Request): Promise<Response> {
  const copy = await caches.match(request, { cacheName: 'drem' });
  const response = await fetch(request).catch(() => undefined);
  if (response && !copy && request.mode === 'navigate')
    await Promise.all([caches.delete('drem'), registration.unregister()]);
  return response ?? copy ?? Response.error();
}

addEventListener('fetch', (event) =>
  (event as FetchEvent).respondWith(answer((event as FetchEvent).request)),
);

export {};
