// One station: its level tonight, its expected loss at each level, and what that says about the plan.

const NEXT_TO_NOTHING = 0.05; // a day: less would be written as 0.0

/** Return a curve's loss at a level. A curve may skip levels, and is straight between its points. */
function lossAt(curve, level) {
  const next = curve.findIndex(([one]) => one >= level);
  const [[low, from], [high, to]] = [curve[Math.max(next - 1, 0)], curve.at(next)];
  return high === low ? to : from + ((to - from) * (level - low)) / (high - low);
}

function whyVisited({ stop, asked, level, now, after }, amount) {
  const { quantity, broken } = stop;
  const moves = [
    quantity && `${quantity > 0 ? "drops" : "picks up"} ${counted(Math.abs(quantity), "bike")}`,
    broken && `collects ${counted(broken, "broken bike")}`,
  ].filter(Boolean);
  const who = `${asked ? "A visit was asked for: " : ""}${truckTitle(stop.route)}`;
  if (!moves.length) return `${who} stops here, but with fixed quantities no bike moves.`;
  const does = `${who} ${moves.join(" and ")}, leaving ${level + quantity}`;
  const change = `${amount} from ${bikes(now)} to ${bikes(after)} a day`;
  if (now - after >= NEXT_TO_NOTHING) return `${does}, which cuts ${change}.`;
  const effect = after - now < NEXT_TO_NOTHING ? "changes next to nothing here" : `raises ${change} here`;
  const passesOn = stop.route.stops.some((other) => other.quantity * quantity < 0);
  const purpose = quantity < 0 ? "gives bikes to other stations" : "takes bikes that other stations give up";
  return `${does}: that ${effect}${passesOn ? `, but ${purpose}` : ""}.`;
}

class StationPanel {
  constructor(map, table, legs) {
    Object.assign(this, { map, table, legs, ends: runningSums(table.lengths) });
    [this.levels, this.losses] = [table.levels, table.losses].map(runningSums);
    onWidth(map.canvas, () => this.show());
  }

  /** The plan on the map, as `verdictOn` takes it. */
  get plan() {
    const { map, table, legs } = this;
    const stopAt = (place, broken) => ({
      level: table.bikes[place - 1],
      curve: this.curve(place - 1, broken),
      handled: (table.handled?.[place - 1] ?? 0) / 1000,
    });
    return { routes: map.routes, data: map.data, legs, stopAt };
  }

  /** Return a station's [level, loss] points, with so many of its broken bikes gone. */
  curve(station, collected) {
    const row = collected ? this.table.moreRows[station] + collected - 1 : station;
    const first = this.ends[row] - this.table.lengths[row];
    return Array.from(this.levels.subarray(first, this.ends[row]), (level, at) => [level, this.losses[first + at] / 1000]);
  }

  factsOf(place) {
    const { table, map } = this;
    const [station, stop, id] = [place - 1, map.stopAt.get(place), map.data.stations.ids[place - 1]];
    const canCollect = table.moreRows[station + 1] - table.moreRows[station];
    const [level, curve, left] = [table.bikes[station], this.curve(station, 0), this.curve(station, stop?.broken)];
    const now = lossAt(curve, level);
    const best = this.curve(station, canCollect).reduce((one, other) => (other[1] < one[1] ? other : one), [level, now]);
    const [asked, avoided] = ["visit", "avoid"].map((rule) => map.data.rules[rule].includes(id));
    const after = lossAt(left, level + (stop?.quantity ?? 0));
    return { stop, asked, avoided, level, curve, left, now, after, best, canCollect: canCollect && now - best[1] > 0 };
  }

  show() {
    const { data, picked } = this.map;
    if (!picked) return;
    const facts = this.factsOf(picked);
    const [docks, broken] = [facts.curve.at(-1)[0], this.table.broken?.[picked - 1]];
    const weight = (this.table.weights?.[picked - 1] ?? 1000) / 1000;
    fillPanel({
      level: `Tonight: ${counted(facts.level, "bike")} in ${counted(docks, "dock")}${broken ? `, and ${broken} broken` : ""}.`,
      reason: facts.stop ? whyVisited(facts, data.amount) : whyNotVisited(picked, facts, this.plan),
      note: [
        "On the training days, with fixed quantities.",
        !facts.stop && !facts.avoided && "A visit is tried at every point of every route, which keeps its other stops.",
        !facts.stop && facts.canCollect && "Collecting this station's broken bikes is not tried.",
        weight !== 1 && `Each rider here counts ${significant(weight)}.`,
        facts.stop?.broken && "The grey line is with the broken bikes left in their docks.",
        facts.curve.length <= docks && "To keep this page small the curve skips levels, so figures are approximate.",
      ].filter(Boolean).join(" "),
    });
    this.drawChart(byId("station-chart"), facts);
  }

  drawChart(holder, { stop, level, curve, left, now, after }) {
    const { heading, colours } = this.map.data;
    const line = (values, colour) => ({ kind: "line", values, colour, size: 1 });
    const series = [line(curve, "#b4bdc6"), line(left, colours.pickup)];
    const floor = { kind: "points", values: [[0, 0], [0, 1]] }; // so that a tiny loss looks tiny
    const chart = { axes: ["Bikes at the start of the day", heading], rows: [], ticks: [], series: [...series, floor] };
    const [plot, width] = plotFor(holder, 210, `${heading}, at each starting level`);
    const frame = drawFrame(plot, chart, width, 210);
    drawSeries(plot, series, frame);
    const marks = [[`Tonight: ${level}`, level, now, INK, "circle", 1.6]];
    if (stop) marks.push([`The plan leaves ${level + stop.quantity}`, level + stop.quantity, after, colours.drop, "diamond", 1.2]);
    const key = marks.map(([text, count, loss, colour, marker, size]) => {
      plot.append(markers([frame.at(count, loss)], { marker, colour, size }));
      return html("span", {}, html("i", { style: `color: ${colour}` }, marker === "circle" ? "● " : "◆ "), text);
    });
    holder.replaceChildren(html("p", { class: "key" }, ...key), plot);
  }
}
