// Where nodes and their labels go. Pure geometry.

// Positions in arbitrary units: geographic if most nodes have coordinates, else by hop distance.
export function placeNodes({ nodes, links }) {
  const index = new Map(nodes.map((node, at) => [node.name, at]));
  const neighbours = nodes.map(() => []);
  for (const { a, b } of links) {
    neighbours[index.get(a)].push(index.get(b));
    neighbours[index.get(b)].push(index.get(a));
  }
  const located = nodes.filter((node) => node.lon != null && node.lat != null);
  const points =
    located.length * 2 > nodes.length ? geographic(nodes, located, neighbours) : byHops(neighbours);
  return new Map(nodes.map((node, at) => [node.name, points[at]]));
}

const mean = (points) => ({
  x: points.reduce((sum, point) => sum + point.x, 0) / points.length,
  y: points.reduce((sum, point) => sum + point.y, 0) / points.length,
});

function geographic(nodes, located, neighbours) {
  const middle = mean(located.map((node) => ({ x: node.lon, y: node.lat })));
  const onGlobe = located.every((node) => Math.abs(node.lat) <= 90);
  const squeeze = onGlobe ? Math.max(0.3, Math.cos((middle.y * Math.PI) / 180)) : 1;
  const points = nodes.map((node) => ({
    x: (node.lon ?? middle.x) * squeeze,
    y: -(node.lat ?? middle.y),
  }));
  for (let round = 0; round < 30; round++) {
    nodes.forEach((node, at) => {
      if (node.lon != null || !neighbours[at].length) return;
      points[at] = mean(neighbours[at].map((other) => points[other]));
    });
  }
  return points;
}

// Stress majorisation: each pair of nodes wants to be as far apart as its hop count.
function byHops(neighbours) {
  const count = neighbours.length;
  const hops = neighbours.map((_, start) => {
    const distance = new Map([[start, 0]]);
    for (const [node, far] of distance) {
      for (const other of neighbours[node]) if (!distance.has(other)) distance.set(other, far + 1);
    }
    return neighbours.map((_, other) => distance.get(other) ?? Math.sqrt(count));
  });
  if (count < 2) return neighbours.map(() => ({ x: 0, y: 0 }));
  // Distances to two far-apart pairs of nodes give a start that is roughly untangled.
  const best = (score) => hops.reduce((top, _, at) => (score(at) > score(top) ? at : top), 0);
  const west = best((at) => hops[0][at]);
  const east = best((at) => hops[west][at]);
  const north = best((at) => Math.min(hops[west][at], hops[east][at]));
  const south = best((at) => hops[north][at]);
  const points = hops.map((_, at) => ({
    x: hops[west][at] - hops[east][at] + Math.cos(at * 2.4) / 3,
    y: hops[north][at] - hops[south][at] + Math.sin(at * 2.4) / 3,
  }));
  for (let round = Math.min(200, 2e7 / count ** 2); round > 0; round--) {
    points.forEach((point, at) => {
      let [x, y, total] = [0, 0, 0];
      points.forEach((other, to) => {
        if (to === at) return;
        const weight = hops[at][to] ** -2;
        const stretch = hops[at][to] / (Math.hypot(point.x - other.x, point.y - other.y) || 1);
        x += weight * (other.x + (point.x - other.x) * stretch);
        y += weight * (other.y + (point.y - other.y) * stretch);
        total += weight;
      });
      Object.assign(point, { x: x / total, y: y / total });
    });
  }
  return points;
}

// Pixel positions that fill the view, with nodes pushed apart until none hides another.
export function fitToView(places, width, height, gap) {
  const [left, right, top, bottom] = ["x", "y"].flatMap((axis) => {
    const values = [...places.values()].map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const fitX = (width - Math.min(150, width / 6)) / (right - left || 1);
  const fitY = (height - 64) / (bottom - top || 1);
  // A little stretch uses a wide view better, and still looks like the map.
  const [scaleX, scaleY] = [Math.min(fitX, fitY * 1.6), Math.min(fitY, fitX * 1.6)];
  const points = [...places.values()].map((point, at) => ({
    x: width / 2 + (point.x - (left + right) / 2) * scaleX + Math.cos(at * 2.4) / 10,
    y: height / 2 + (point.y - (top + bottom) / 2) * scaleY + Math.sin(at * 2.4) / 10,
  }));
  for (let round = 0, moved = true; round < 40 && moved; round++) {
    moved = false;
    points.forEach((one, at) => {
      for (let other = 0; other < at; other++) {
        const [dx, dy] = [one.x - points[other].x, one.y - points[other].y];
        if (Math.abs(dx) >= gap || Math.hypot(dx, dy) >= gap - 0.5) continue;
        const push = (gap / Math.hypot(dx, dy) - 1) / 2;
        one.x += dx * push;
        one.y += dy * push;
        points[other].x -= dx * push;
        points[other].y -= dy * push;
        moved = true;
      }
    });
    for (const point of points) {
      point.x = Math.max(gap / 2, Math.min(width - gap / 2, point.x));
      point.y = Math.max(gap / 2, Math.min(height - gap / 2, point.y));
    }
  }
  return new Map([...places.keys()].map((name, at) => [name, points[at]]));
}

// Gives each label, in order, the first free side of its node within the view. One with no room is `crowded`.
export function placeLabels(labels, points, radius, view) {
  const taken = [...points.values()].map(({ x, y }) => [x - radius, y - radius, 2 * radius, 2 * radius]);
  const clear = ([x, y, w, h]) =>
    x >= 0 && y >= 0 && x + w <= view.width && y + h <= view.height &&
    taken.every(([ox, oy, ow, oh]) => x >= ox + ow || ox >= x + w || y >= oy + oh || oy >= y + h);
  const placed = new Map();
  for (const { name, width } of labels) {
    const { x, y } = points.get(name);
    const sides = [
      [-width / 2, -radius - 15],
      [radius + 3, -6],
      [-radius - 3 - width, -6],
      [-width / 2, radius + 2],
    ];
    const side = sides.find(([dx, dy]) => clear([x + dx, y + dy, width, 13]));
    if (side) taken.push([x + side[0] - 4, y + side[1], width + 8, 13]);
    const [dx, dy] = side ?? sides[0];
    placed.set(name, { x: dx, y: dy + 11, crowded: !side });
  }
  return placed;
}
