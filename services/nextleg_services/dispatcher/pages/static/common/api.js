// Requests to the services. Paths are relative, so the pages also work under a proxy's prefix.

const PATIENCE_MS = 30_000;
let token = null;

export function useToken(given) {
  token = given;
}

export class RequestError extends Error {
  /** `status` is 0 when nothing answered. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  get isUnauthorized() {
    return this.status === 401 || this.status === 403;
  }

  get mayPassLater() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }
}

/** A template tag that keeps each id one segment of the path. */
export const path = (parts, ...ids) => String.raw(parts, ...ids.map(encodeURIComponent));

export async function request(method, url, { body, signal } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = {
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(body && { "Content-Type": isJson ? "application/json" : "application/octet-stream" }),
  };
  const answer = await fetch(url, {
    method,
    headers,
    body: isJson ? JSON.stringify(body) : body,
    signal: signal ?? AbortSignal.timeout(PATIENCE_MS),
  }).catch(unanswered);
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new RequestError(answer.status, problem.detail ?? `The server answered ${answer.status}.`);
}

export const get = async (url) => (await request("GET", url)).json().catch(unanswered);

export async function send(method, url, body) {
  const text = await (await request(method, url, { body })).text().catch(unanswered);
  return text ? JSON.parse(text) : null;
}

function unanswered() {
  throw new RequestError(0, "The server is not answering.");
}
