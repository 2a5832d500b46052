// What the forms for orders and trucks share.

import { get } from "../common/api.js";
import { openForm } from "../common/dialogs.js";
import { byId } from "../common/dom.js";
import { parsePlace, placeText } from "./fields.js";

/** Opens a form beside the map, whose place can be picked on it. */
export function openBesideMap(map, id, { isNew, ...options }) {
  for (const other of byId("side").querySelectorAll("dialog[open]")) other.close();
  const { key, title, place } = openForm(id, { ...options, modal: false }).elements;
  key.readOnly = !isNew;
  (isNew ? key : title).focus();
  place.oninput = () => map.showPicked(parsePlace(place.value));
  place.oninput();
  map.startPicking(({ lat, lng }) => {
    place.value = placeText({ lat, lon: lng });
    place.oninput();
  });
  // The event comes late, perhaps after the next form has opened.
  byId(id).onclose = () => byId("side").querySelector("dialog[open]") || map.stopPicking();
}

/** The API would replace what has that id, which is not what "Add" means. */
export async function refuseIfKnown(url, what) {
  try {
    await get(url);
  } catch (error) {
    if (error.status === 404) return;
    throw error;
  }
  throw new Error(`There is ${what} already.`);
}

export function confirmFirst(texts, submit) {
  openForm("confirm-form", { texts, submit });
}
