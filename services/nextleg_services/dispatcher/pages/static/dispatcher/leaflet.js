export * from "../leaflet/leaflet-src.esm.js";
