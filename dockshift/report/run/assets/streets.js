// The street network, and the shortest way through it from one place to another.

/** A binary heap of nodes, the least cost first. */
class Queue {
  nodes = [];
  costs = [];

  push(node, cost) {
    let at = this.nodes.length;
    for (let parent; at > 0 && this.costs[(parent = (at - 1) >> 1)] > cost; at = parent) this.move(parent, at);
    this.nodes[at] = node;
    this.costs[at] = cost;
  }

  pop() {
    const { nodes, costs } = this;
    const [first, last] = [nodes[0], nodes.length - 1];
    let at = 0;
    for (let child = 1; child < last; at = child, child = 2 * at + 1) {
      if (child + 1 < last && costs[child + 1] < costs[child]) child++;
      if (costs[child] >= costs[last]) break;
      this.move(child, at);
    }
    this.move(last, at);
    nodes.pop();
    costs.pop();
    return first;
  }

  move(from, to) {
    this.nodes[to] = this.nodes[from];
    this.costs[to] = this.costs[from];
  }
}

class Streets {
  /** Take the unpacked arrays of `_streets` in explorer.py: decimetres, with segments sorted by their origin. */
  constructor({ east, north, origins, targets, lengths, anchors }) {
    [this.east, this.north, this.origins, this.targets] = [east, north, origins, targets].map(runningSums);
    [this.lengths, this.anchors, this.known] = [lengths, anchors, new Map()];
    const leaving = new Int32Array(east.length + 1);
    for (const origin of this.origins) leaving[origin + 1]++;
    this.firstSegment = runningSums(leaving);
    this.reached = new Float64Array(east.length);
    this.previous = new Int32Array(east.length);
    this.settled = new Uint8Array(east.length);
  }

  /** Return a node's metres east and north. */
  point(node) {
    return [this.east[node] / 10, this.north[node] / 10];
  }

  /** Return every street as one path, in metres. */
  outline() {
    const path = new Path2D();
    this.origins.forEach((origin, segment) => {
      path.moveTo(...this.point(origin));
      path.lineTo(...this.point(this.targets[segment]));
    });
    return path;
  }

  /** Return the points on the way between two places, or none if no street joins them. */
  way(from, to) {
    const key = from * this.anchors.length + to;
    if (!this.known.has(key)) this.known.set(key, this.search(this.anchors[from], this.anchors[to]));
    return this.known.get(key).map((node) => this.point(node));
  }

  /** A* search. The straight line is shortened a little, so that the projection cannot make it overestimate. */
  search(origin, goal) {
    const { east, north, targets, lengths, firstSegment, reached, previous, settled } = this;
    const queue = new Queue();
    settled.fill(0);
    reached.fill(Infinity)[origin] = 0;
    queue.push(origin, 0);
    while (queue.nodes.length && !settled[goal]) {
      const node = queue.pop();
      if (settled[node]) continue;
      settled[node] = 1;
      for (let segment = firstSegment[node]; segment < firstSegment[node + 1]; segment++) {
        const next = targets[segment];
        const length = reached[node] + lengths[segment];
        if (settled[next] || length >= reached[next]) continue;
        reached[next] = length;
        previous[next] = node;
        queue.push(next, length + 0.98 * Math.sqrt((east[next] - east[goal]) ** 2 + (north[next] - north[goal]) ** 2));
      }
    }
    if (!settled[goal]) return [];
    const nodes = [goal];
    while (nodes.at(-1) !== origin) nodes.push(previous[nodes.at(-1)]);
    return nodes.reverse();
  }
}
