// Signing in, where the services ask for a token.

import { get, useToken } from "../common/api.js";
import { byId, fill, setText } from "../common/dom.js";

const KEY = "nextleg-dispatcher-token";
const RETRY_MS = 2000;

/** The site, once the services answer and accept the token. */
export async function signIn() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  if (linked) history.replaceState(null, "", location.pathname);
  let token = linked ?? sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  let storage = sessionStorage;
  for (;;) {
    useToken(token);
    try {
      const site = await get("ui/site");
      if (token) storage.setItem(KEY, token);
      byId("loading").hidden = byId("sign-in").hidden = true;
      byId("sign-out").hidden = !token;
      return site;
    } catch (error) {
      const wantsToken = token ? error.isUnauthorized : error.status === 401;
      if (wantsToken) [token, storage] = await askForToken(Boolean(token));
      else await waitToRetry(error);
    }
  }
}

export function signOut() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  location.reload();
}

function askForToken(wasRefused) {
  const form = byId("sign-in");
  const { token, remember } = form.elements;
  byId("loading").hidden = true;
  form.hidden = false;
  if (wasRefused) setText(form.querySelector("[role=alert]"), "That is not a dispatcher's token.");
  token.select();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      resolve([token.value.trim(), remember.checked ? localStorage : sessionStorage]);
    };
  });
}

function waitToRetry(error) {
  byId("sign-in").hidden = true;
  byId("loading").hidden = false;
  fill(byId("loading"), { message: `${error.message} Trying again…` });
  return new Promise((resolve) => setTimeout(resolve, RETRY_MS));
}
