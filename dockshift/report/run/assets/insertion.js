// The best way to add one station to a route. The route keeps its stops and their order, but any quantity may change.
//
// It is a dynamic programme over the stops. A label is one way to have come so far: its `loss`, its `minutes` of
// handling and detour, its `visit` once the station is in it, and its `score`, which is the loss plus the detour's cost.
// Time is counted in the bikes that could be handled in it, as `used`. For each load, only those labels are kept that
// no other beats in both `used` and `score`.

const MOST_WORK = 1e9; // stops × loads × quantities × times, of which a small share is really tried

class Insertion {
  /** `stopAt(place, broken)` gives a station's level, its curve and, unless on round trips, the bikes that time it. */
  constructor(route, stopAt, roundTrips) {
    const { kind, stops } = route;
    Object.assign(this, { route, kind, stopAt, roundTrips });
    this.stops = stops.map((stop) => stopAt(stop.place, stop.broken));
    this.perBike = roundTrips ? kind.perBike : 0;
    const spares = kind.spares ? route.startLoad - kind.leastStart : 0;
    const handled = stops.reduce((sum, stop) => sum + Math.abs(stop.quantity), spares);
    this.freeMinutes = Math.max(minutesLeft(route), 0) + handled * this.perBike; // if no bike moved
    this.limit = this.bikesIn(this.freeMinutes);
  }

  /** Return how many bikes can be handled in some minutes. Where time does not depend on them, they count as none. */
  bikesIn(minutes) {
    return this.perBike && this.kind.shift ? Math.floor(minutes / this.perBike + 1e-6) : 0;
  }

  isTooLarge(place) {
    const { capacity } = this.kind;
    const docks = [this.stopAt(place, 0), ...this.stops].map(({ curve }) => Math.min(curve.at(-1)[0], 2 * capacity));
    const quantities = docks.reduce((sum, count) => sum + count + 1, 0);
    return quantities * (capacity + 1) * (Math.min(this.limit, quantities) + 1) > MOST_WORK;
  }

  /** Return the best visit if detours have these prices, or null if none can move a bike within the shift. */
  best(place, detours, prices) {
    const added = this.stopAt(place, 0);
    let room = this.kind.capacity;
    let without = this.starts();
    let within = [];
    detours.forEach((metres, gap) => {
      const minutes = callMinutes(this.kind, metres, added.handled);
      if (minutes <= this.freeMinutes) {
        const used = Math.max(this.limit - this.bikesIn(this.freeMinutes - minutes), 0);
        const cost = prices.metre * metres + prices.minute * minutes;
        within = within.concat(this.after(without, added, room, { gap, metres, minutes, used, cost }));
      }
      if (gap === this.stops.length) return;
      room -= this.route.stops[gap].broken;
      without = this.after(without, this.stops[gap], room);
      within = this.after(within, this.stops[gap], room);
    });
    const [before, now] = [without, within].map((labels) => this.bestHome(labels));
    if (!before || !now) return null;
    const saved = before.loss + lossAt(added.curve, added.level) - now.loss;
    const minutes = now.minutes - before.minutes;
    const { metre, minute, shift } = this.kind.prices;
    const cost = metre * now.visit.metres + minute * minutes + (this.stops.length ? 0 : shift);
    return { route: this.route, ...now.visit, saved, cost, gain: saved - cost };
  }

  /** Return the least and the most bikes to leave with. A round trip comes home with the least. */
  get startLoads() {
    const { roundTrips, kind, route } = this;
    return roundTrips && !kind.spares ? [route.startLoad, route.startLoad] : [kind.leastStart, kind.mostStart];
  }

  starts() {
    const [least, most] = this.startLoads;
    return Array.from({ length: most - least + 1 }, (_, spares) => {
      const minutes = spares * this.perBike;
      return { load: least + spares, used: this.bikesIn(minutes), minutes, loss: 0, score: 0 };
    });
  }

  bestHome(labels) {
    const home = labels.filter(({ load }) => !this.roundTrips || load === this.startLoads[0]);
    return home.reduce((one, other) => (other.score < one.score ? other : one), home[0]);
  }

  /** Return the labels after a stop. At the added stop, which has a `detour`, a bike must move. */
  after(labels, { level, curve }, room, detour) {
    const byLoad = Array.from({ length: room + 1 }, () => []);
    const most = Math.min(curve.at(-1)[0] - level, this.kind.capacity);
    for (let quantity = -Math.min(level, room); quantity <= most; quantity++) {
      if (detour && !quantity) continue;
      const handling = Math.abs(quantity) * this.perBike;
      const loss = lossAt(curve, level + quantity);
      const step = {
        used: this.bikesIn(handling) + (detour?.used ?? 0),
        minutes: handling + (detour?.minutes ?? 0),
        score: loss + (detour?.cost ?? 0),
        visit: detour && { gap: detour.gap, metres: detour.metres, quantity },
      };
      for (const label of labels) {
        const load = label.load - quantity;
        const used = label.used + step.used;
        const score = label.score + step.score;
        if (load < 0 || load > room || used > this.limit || byLoad[load][used]?.score <= score) continue;
        const minutes = label.minutes + step.minutes;
        byLoad[load][used] = { load, used, score, minutes, loss: label.loss + loss, visit: step.visit ?? label.visit };
      }
    }
    return byLoad.flatMap(unbeaten);
  }
}

/** Return the labels, given in order of time, that score better than every quicker one. */
function unbeaten(labels) {
  const kept = [];
  labels.forEach((label) => {
    if (!kept.length || label.score < kept.at(-1).score - 1e-9) kept.push(label);
  });
  return kept;
}
