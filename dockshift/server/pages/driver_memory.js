// What the page remembers over a reload, and shares with other tabs. If storage is refused, the tab's history has it.
"use strict";

const memory = {
  prefix: `dockshift ${location.pathname.slice(0, -SECRET.length)} `, // a proxy may serve several cities
  spare: { ...history.state },

  isRefused() {
    return Object.keys(this.spare).length > 0;
  },

  get(key) {
    return JSON.parse(this.spare[key] ?? attempt(() => localStorage.getItem(this.prefix + key)));
  },

  set(key, value) {
    delete this.spare[key];
    try {
      localStorage.setItem(this.prefix + key, JSON.stringify(value));
    } catch {
      this.spare[key] = JSON.stringify(value);
    }
    attempt(() => history.replaceState(this.spare, ""));
  },

  remove(key) {
    delete this.spare[key];
    attempt(() => localStorage.removeItem(this.prefix + key));
    attempt(() => history.replaceState(this.spare, ""));
  },

  /** Return the values whose keys begin so. */
  under(start) {
    const stored = (attempt(() => Object.keys(localStorage)) ?? []).filter((key) => key.startsWith(this.prefix));
    const keys = new Set([...stored.map((key) => key.slice(this.prefix.length)), ...Object.keys(this.spare)]);
    return [...keys].filter((key) => key.startsWith(start)).map((key) => this.get(key)).filter(Boolean);
  },
};
