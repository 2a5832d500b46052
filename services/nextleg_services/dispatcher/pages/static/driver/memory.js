// What the phone remembers of one truck, so that a reload with no signal loses nothing.

const FORMAT = 1;

/** An object whose properties are kept in the browser, and shared by its tabs. */
export function memoryOf(vehicleId, defaults) {
  const unsaved = {};
  const key = (name) => `nextleg:${FORMAT}:${name}:${vehicleId}`;
  return new Proxy(defaults, {
    get(_, name) {
      try {
        return unsaved[name] ?? JSON.parse(localStorage.getItem(key(name))) ?? defaults[name];
      } catch {
        return defaults[name];
      }
    },
    set(_, name, value) {
      try {
        localStorage.setItem(key(name), JSON.stringify(value));
        delete unsaved[name];
      } catch {
        unsaved[name] = value; // Storage is full or forbidden.
      }
      return true;
    },
  });
}
