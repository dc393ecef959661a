// Why a plan leaves a station out. Each truck's best visit is worked out, so that the reason is one that holds.

const NO_PRICES = { minute: 0, metre: 0 };

const hundredths = (number) => decimals(number, 2).replace(/\.?0+$/, "");

/** Return an empty route for one truck of each kind that has any at home. */
function routesAtHome(routes, kinds) {
  const driving = new Set(routes.map((route) => route.truck));
  return kinds.flatMap((kind) => {
    let truck = kind.first;
    while (driving.has(truck)) truck++;
    if (truck >= kind.first + kind.count) return [];
    return { truck, kind, depot: kind.place, capacity: kind.capacity, minutes: 0, startLoad: kind.leastStart, stops: [] };
  });
}

/** Tell whether a visit meets the run's rules, as `_worthwhile_stops` in search/finish.py applies them. */
function pays({ route, saved, gain }, rules) {
  return saved >= NEXT_TO_NOTHING && gain >= rules.leastStop && (route.stops.length > 0 || saved >= rules.leastTruck);
}

/**
 * Return the `cause`, with the `visit` or the `detour` that shows it. The first of these causes that holds is given:
 * "unknown" if the page cannot work it out, "fits", "content" if the station can gain nothing, "time", "price", "load".
 */
function verdictOn(place, { routes, legs, stopAt, data }) {
  const all = [...routes, ...routesAtHome(routes, data.kinds)];
  const insertions = all.map((route) => new Insertion(route, stopAt, data.roundTrips));
  if (!all.every((route) => legs.cover(route)) || insertions.some((one) => one.isTooLarge(place))) return { cause: "unknown" };
  const visits = insertions.flatMap((insertion) => bestVisits(insertion, place, legs)).sort((one, other) => other.gain - one.gain);
  const paying = visits.find((visit) => pays(visit, data.rules));
  if (paying) return { cause: "fits", visit: paying };
  const { level, curve, handled } = stopAt(place, 0);
  const [least] = extent(curve.map(([, loss]) => loss));
  if (lossAt(curve, level) - least < NEXT_TO_NOTHING) return { cause: "content" };
  const detour = routes.length ? easiestDetour(routes, place, legs, data.roundTrips ? 1 : handled) : null;
  if (detour?.spare < 0) return { cause: "time", detour };
  const visit = visits.find(({ saved }) => saved >= NEXT_TO_NOTHING);
  return visit ? { cause: "price", visit } : { cause: "load", detour };
}

/** Return the visit that saves most and, if driving has a price, the one that is best at that price. */
function bestVisits(insertion, place, legs) {
  const { prices } = insertion.kind;
  const detours = legs.detours(insertion.route, place);
  const tried = prices.minute || prices.metre ? [NO_PRICES, prices] : [NO_PRICES];
  return tried.map((one) => insertion.best(place, detours, one)).filter(Boolean);
}

function visitText({ route, gap, quantity, metres, saved, cost }, amount) {
  const move = `${quantity > 0 ? "drop" : "pick up"} ${counted(Math.abs(quantity), "bike")}`;
  const priced = cost >= 0.005 ? `, and costs as much as ${hundredths(cost)} of them` : "";
  return [
    `${truckTitle(route)} could ${move} here ${whereOn(route, gap)}, with a detour of ${decimals(metres / 1000, 1)} km.`,
    `With its other quantities chosen again, that cuts ${amount} by ${hundredths(saved)} a day${priced}.`,
  ].join(" ");
}

function shortfallText({ cost, gain }, rules) {
  if (gain < 0) return "That costs more than it saves.";
  if (gain >= rules.leastStop) return `A truck must save ${hundredths(rules.leastTruck)} to go out (--min-truck-saving).`;
  return `A stop must save ${hundredths(rules.leastStop)}${cost > 0 ? " beyond its cost" : ""} (--min-stop-saving).`;
}

/** Return the sentences for a station's panel. `plan` is as `verdictOn` takes it. */
function whyNotVisited(place, { avoided, level, now, best, canCollect }, plan) {
  if (avoided) return AVOIDED;
  const { routes, data } = plan;
  const { cause, visit, detour } = verdictOn(place, plan);
  const collecting = canCollect ? " and its broken bikes gone" : "";
  const gain = now - best[1];
  const atBest = `At its best, with ${counted(best[0], "bike")}${collecting}, ${data.amount} here would fall by ${bikes(gain)} a day.`;
  const atHome = routesAtHome(routes, data.kinds).length > 0 && "A truck that is at home would not pay for this stop alone.";
  const wantsBikes = plan.stopAt(place, 0).curve.reduce((one, other) => (other[1] < one[1] ? other : one))[0] > level;
  const sentences = {
    unknown: () => ["Not visited. This plan is too large for the page to try a visit.", atBest],
    fits: () => [
      "Not visited, although a visit would fit and gain.",
      visitText(visit, data.amount),
      "The search missed it, or kept this plan for being shorter.",
    ],
    content: () =>
      gain < NEXT_TO_NOTHING
        ? ["Not visited: it is already at or near its best level."]
        : ["Not visited: moving working bikes gains nothing here.", atBest],
    time: () => [noTimeText(detour), data.roundTrips && "Making time by moving fewer bikes elsewhere would not pay.", atHome, atBest],
    price: () => ["Not visited: it does not pay.", visitText(visit, data.amount), shortfallText(visit, data.rules)],
    load: () => [
      routes.length ? `Not visited: no truck that has the time has ${wantsBikes ? "bikes" : "room"} to spare.` : "Not visited: no truck drives in this plan.",
      routes.length > 0 && `Any bikes that it ${wantsBikes ? "brought here" : "took from here"} would lose about as much at its other stops, or cannot be carried.`,
      atHome,
      atBest,
    ],
  };
  return sentences[cause]().filter(Boolean).join(" ");
}
