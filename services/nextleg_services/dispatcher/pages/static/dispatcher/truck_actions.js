// Adding and changing trucks, and the link to a driver's page.

import { get, path, send } from "../common/api.js";
import { openForm } from "../common/dialogs.js";
import { confirmFirst, openBesideMap, refuseIfKnown } from "./editing.js";
import * as fields from "./fields.js";

const ONLY_HERE =
  "This address works only on this computer. For a phone, open this page by the server's name.";

const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
const vehicleUrl = (id) => path`v1/vehicles/${id}`;

export function truckActions(page) {
  function openTruck(id, before) {
    openBesideMap(page.map, "truck-form", {
      isNew: !id,
      texts: { title: id ? "Change truck" : "New truck" },
      values: toValues(id, before),
      submit: async (form) => {
        const key = form.key.value.trim();
        if (!id) await refuseIfKnown(vehicleUrl(key), `a truck ${key}`);
        // It may have left or entered service while the form was open.
        const latest = id ? await get(vehicleUrl(id)) : before;
        await send("PUT", vehicleUrl(key), { ...latest, ...fromForm(form, before) });
        page.changed(`Saved ${form.title.value || key}.`);
      },
    });
  }

  async function setService({ id, title }, inService) {
    await send("PUT", vehicleUrl(id), { ...(await get(vehicleUrl(id))), in_service: inService });
    page.changed(`${title} is ${inService ? "in" : "out of"} service.`);
  }

  return {
    addTruck: () => openTruck("", { depot: page.trucks[0]?.depot, returns_to_depot: true }),

    async editTruck() {
      const { id } = page.selected;
      openTruck(id, await get(vehicleUrl(id)));
    },

    async toggleService() {
      const truck = page.selected;
      if (!truck.inService) return setService(truck, true);
      const title = `Take ${truck.title} out of service?`;
      const detail = "Its orders move to other trucks where they can. Goods aboard stay with it.";
      confirmFirst({ title, detail, verb: "Take it out" }, () => setService(truck, false));
    },

    async driverLink() {
      const { id, title } = page.selected;
      const { token } = await get(`${vehicleUrl(id)}/token`);
      // A fragment is sent to no server, so the token is in no log.
      const fragment = new URLSearchParams({ vehicle: id, ...(token && { token }) });
      const url = new URL(`driver#${fragment}`, location).href;
      const form = openForm("link-form", {
        texts: { title: `Driver's link for ${title}`, local: isLocal && ONLY_HERE },
        values: { link: url },
        submit: async ({ link }) => {
          link.select();
          if (!navigator.clipboard) throw new Error("The link is selected: copy it by hand.");
          await navigator.clipboard.writeText(url);
          page.changed("The link is copied.");
        },
      });
      form.querySelector("a").href = url;
    },
  };
}

const toValues = (id, vehicle) => ({
  key: id,
  title: vehicle.name,
  place: fields.placeText(vehicle.depot),
  amounts: fields.amountsText(vehicle.capacity),
  returns: vehicle.returns_to_depot,
  ...fields.spanValues(vehicle.shift_start, vehicle.shift_end),
});

function fromForm(form, before) {
  const [start, end] = fields.readSpan(form, before.shift_start, before.shift_end);
  return {
    name: form.title.value,
    depot: fields.readPlace(form, before.depot),
    capacity: fields.readAmounts(form),
    returns_to_depot: form.returns.checked,
    shift_start: start,
    shift_end: end,
  };
}
