// The map of the routers, and the rows that show what each holds.

const WIDTH = 640;
const MARGIN = 44;
const RADIUS = 11;
const MIN_FLOW_BYTES = 4000; // Between two readings. Keep-alives and Interests stay below it.

export function size(bytes) {
  if (bytes > 0 && bytes < 1e5) return `${Math.ceil(bytes / 1e3)} kB`;
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
}

export function percent(share) {
  return `${Math.round(100 * share)}%`;
}

function shape(parent, tag, attributes) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

function fit(svg, routers) {
  const xs = routers.map((router) => router.x);
  const ys = routers.map((router) => router.y);
  const [left, top] = [Math.min(...xs), Math.max(...ys)];
  const scale = (WIDTH - 2 * MARGIN) / (Math.max(...xs) - left);
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${(top - Math.min(...ys)) * scale + 2 * MARGIN}`);
  const place = ({ x, y }) => [MARGIN + (x - left) * scale, MARGIN + (top - y) * scale];
  return new Map(routers.map((router) => [router.name, place(router)]));
}

// Below its router, or else on the first side where it covers no other.
function labelPlace(text, [x, y], places) {
  const half = 4 * text.length;
  const gap = RADIUS + 10;
  const sides = [[0, gap + 2], [-half - 4, gap + 2], [half + 4, gap + 2], [0, -gap - 2]];
  const covers = ([dx, dy], [otherX, otherY]) =>
    Math.abs(x + dx - otherX) < half + gap - 4 && Math.abs(y + dy - otherY) < gap + 1;
  const [dx, dy] = sides.find((side) => !places.some((place) => covers(side, place))) ?? sides[0];
  return { x: dx, y: dy + 4 };
}

class Router {
  constructor(svg, rows, name, places, role) {
    const [x, y] = places.get(name);
    this.name = name;
    this.group = shape(svg, "g", { class: `router ${role}`, transform: `translate(${x} ${y})` });
    this.group.dataset.router = name;
    this.tip = shape(this.group, "title", {});
    this.halo = shape(this.group, "circle", { class: "halo", r: 0 });
    shape(this.group, "circle", { class: "disc", r: RADIUS });
    this.held = shape(this.group, "circle", { class: "held", r: 0 });
    const label = role === "origin" ? `${name} (origin)` : name;
    shape(this.group, "text", labelPlace(label, [x, y], [...places.values()])).textContent = label;

    this.row = shape(rows, "div", { class: "row" });
    [this.title, this.strip, this.share, this.served] = ["span", "canvas", "span", "span"].map(
      (tag) => shape(this.row, tag, {}),
    );
    this.title.textContent = name;
  }

  // `served` is in bytes, since the viewer picked an edge.
  show(reading, served, isServing, domain) {
    const full = Math.min(1, (reading.held * domain.film.bytes) / domain.store_bytes);
    this.held.setAttribute("r", (RADIUS - 2.5) * Math.sqrt(full));
    const reach = Math.sqrt(Math.min(1, (4 * served) / domain.film.bytes));
    this.halo.setAttribute("r", served ? RADIUS + 3 + 12 * reach : 0);
    for (const { classList } of [this.group, this.row]) {
      classList.toggle("holding", reading.held > 0);
      classList.toggle("served", served > 0);
      classList.toggle("serving", isServing);
      classList.toggle("down", !reading.up);
    }
    this.share.textContent = percent(reading.held);
    this.served.textContent = reading.up ? `served ${size(served)}` : "has stopped";
    this.tip.textContent = `${this.name}: holds ${this.share.textContent}, ${this.served.textContent}`;

    Object.assign(this.strip, { width: reading.parts.length, height: 1 }); // This clears it.
    const brush = this.strip.getContext("2d");
    brush.fillStyle = getComputedStyle(this.strip).getPropertyValue("--holds");
    reading.parts.forEach((share, at) => {
      brush.globalAlpha = Math.sqrt(share);
      brush.fillRect(at, 0, 1, 1);
    });
  }
}

export class NetworkMap {
  constructor(svg, rows, domain, onPick) {
    this.domain = domain;
    const places = fit(svg, domain.routers);
    const line = (kind, a, b) => {
      const [[x1, y1], [x2, y2]] = [places.get(a), places.get(b)];
      return shape(svg, "line", { class: kind, x1, y1, x2, y2 });
    };
    this.links = domain.links.map(([a, b]) => {
      line("link", a, b);
      return { a, b, flow: line("flow", a, b) };
    });
    this.routers = domain.routers.map(({ name }) => {
      const role = name === domain.origin ? "origin" : name in domain.edges ? "edge" : "";
      const drawn = new Router(svg, rows, name, places, role);
      if (role === "edge") drawn.group.addEventListener("click", () => onPick(name));
      return drawn;
    });
  }

  choose(edge) {
    for (const { name, group } of this.routers) group.classList.toggle("chosen", name === edge);
  }

  // Three states: the newest, the one before it, and the one at which this viewing began.
  show(now, before, start) {
    for (const router of this.routers) {
      const [reading, earlier, first] = [now, before, start].map((s) => s.routers[router.name]);
      const served = reading.served_bytes - first.served_bytes;
      router.show(reading, served, reading.served_bytes > earlier.served_bytes, this.domain);
    }
    const sent = (a, b) => (now.routers[a].sent[b] ?? 0) - (before.routers[a].sent[b] ?? 0);
    for (const { a, b, flow } of this.links) {
      const [there, back] = [sent(a, b), sent(b, a)];
      const most = Math.max(there, back);
      flow.classList.toggle("on", most >= MIN_FLOW_BYTES);
      if (most < MIN_FLOW_BYTES) continue;
      flow.style.animationDirection = there >= back ? "normal" : "reverse";
      flow.style.strokeWidth = Math.min(6, 2 + Math.log10(most / MIN_FLOW_BYTES));
    }
  }
}
