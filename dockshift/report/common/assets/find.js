// Finds stations by their names or ids.

/** Return text without capitals and accents, so that "placa" finds "Plaça". */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** Return a function that gives the stations that hold every word typed. One whose whole name or id it is comes first. */
function finderOf({ names, ids }) {
  const searched = names.map((name, station) => plain(`${name} ${ids[station]}`));
  return (typed) => {
    const text = plain(typed).trim();
    if (!text) return [];
    const words = text.split(/\s+/);
    const isExact = (station) => plain(ids[station]) === text || plain(names[station]) === text;
    const found = [...searched.keys()].filter((station) => words.every((word) => searched[station].includes(word)));
    return found.sort((one, other) => isExact(other) - isExact(one));
  };
}
