// Lets the driver's page open with no signal. It keeps the page's own files, and no fleet data.

const CACHE = "nextleg-driver";
const PATIENCE_MS = 4000;

const isOwnFile = (url) => /\/driver$|\/static\//.test(new URL(url).pathname);

addEventListener("install", () => skipWaiting());

// The page names the files that it loaded before this worker was there to see them.
addEventListener("message", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(event.data.filter(isOwnFile))));
});

addEventListener("fetch", (event) => {
  if (isOwnFile(event.request.url)) event.respondWith(freshOrKept(event.request));
});

async function freshOrKept(request) {
  const kept = await caches.match(request, { ignoreVary: true });
  if (!kept) return fetch(request);
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const fresh = await fetch(request.url, { signal }).catch(() => null);
  return fresh?.ok ? fresh : kept;
}
