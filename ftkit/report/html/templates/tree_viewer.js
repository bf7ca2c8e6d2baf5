// The fault tree on the screen: folding, search, zoom, and lighting up a path or a set.

const FIRST_TRIES = 60, FIRST_HEIGHT = 800, SMALL_TREE = 20, ABREAST_WHEN_LIT = 2, ALL_DRAWN = 400;

class TreeViewer {
  constructor(element) {
    Object.assign(this, JSON.parse(element.querySelector("script").textContent));
    this.element = element;
    for (const part of element.querySelectorAll("[data-role]")) this[`${part.dataset.role}Part`] = part;
    this.svg = svgElement(this.canvasPart, "svg", { class: "tree" });
    this.scale = 1;
    this.listen();
    this.drawKey();
    this.choose(this.rootPart.selectedIndex);
  }

  listen() {
    const canvas = this.canvasPart;
    this.rootPart.addEventListener("change", () => this.choose(this.rootPart.selectedIndex));
    this.searchPart.addEventListener("input", () => this.search());
    this.searchPart.addEventListener("keydown", (event) => event.key === "Enter" && this.next());
    this.element.addEventListener("click", (event) => event.target.dataset.action && this[event.target.dataset.action]());
    canvas.addEventListener("scroll", () => this.layout.places.length > ALL_DRAWN && this.paintSoon());
    window.addEventListener("resize", () => this.paintSoon());
    canvas.addEventListener("click", (event) => this.click(event));
    canvas.addEventListener("pointerdown", () => (this.dragged = 0));
    canvas.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1 || event.pointerType !== "mouse" || event.target === canvas) return;
      this.dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      canvas.scrollBy(-event.movementX, -event.movementY);
    });
  }

  drawKey() {
    const kinds = new Set([...this.nodes.map((node) => node.kind), "transfer"]);
    for (const kind of Object.keys(SYMBOLS).filter((kind) => kinds.has(kind))) {
      const entry = this.keyPart.appendChild(document.createElement("span"));
      const svg = svgElement(entry, "svg", { class: "tree", viewBox: "-20 -9 40 44", width: 24, height: 26 });
      drawSymbol(svgElement(svg, "g", { class: "symbol" }), kind);
      entry.append(SYMBOLS[kind][1]);
    }
  }

  // Starts on a top or a sequence, with as many levels unfolded as stay readable.
  choose(choice) {
    this.rootPart.selectedIndex = choice;
    this.root = this.roots[choice];
    this.open = new Set([this.root]);
    this.isSmall = parentsUnder(this.nodes, this.root).size <= SMALL_TREE;
    const width = Math.max(this.canvasPart.clientWidth, 800) / 0.8;
    let tries = FIRST_TRIES;
    for (const gate of this.open) {
      for (const id of argsOf(this.nodes[gate])) {
        if (!this.nodes[id].args || this.open.has(id) || tries-- <= 0) continue;
        this.open.add(id);
        const tried = layOut(this.nodes, this.root, (other) => this.open.has(other));
        if (!this.isSmall && (tried.width > width || tried.height > FIRST_HEIGHT)) this.open.delete(id);
      }
    }
    this.unlight();
    this.fit(0.7);
  }

  arrange() {
    const abreast = this.values && !this.isSmall ? ABREAST_WHEN_LIT : MOST_ABREAST;
    this.layout = layOut(this.nodes, this.root, (id) => this.open.has(id), abreast, this.values);
    this.resize();
  }

  resize() {
    const { width, height } = this.layout;
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.svg.setAttribute("width", width * this.scale);
    this.svg.setAttribute("height", height * this.scale);
  }

  // The middle of the view, or the point of the view at these shares of its size, in the tree's own units.
  view(across = 0.5, down = 0.5) {
    const frame = this.canvasPart.getBoundingClientRect(), drawing = this.svg.getBoundingClientRect();
    const x = frame.left + across * frame.width - drawing.left, y = frame.top + down * frame.height - drawing.top;
    return { x: x / this.scale, y: y / this.scale };
  }

  // Of a large tree, only what is in view is drawn.
  paint() {
    const from = this.view(-0.2, -0.2), to = this.view(1.2, 1.2);
    const inView = (a, b) =>
      Math.max(a.x, b.x) + COLUMN > from.x && Math.min(a.x, b.x) - COLUMN < to.x && a.y + LEVEL > from.y && b.y < to.y;
    const shows = this.layout.places.length > ALL_DRAWN ? inView : undefined;
    const classesOf = ({ id }) => `${this.matching?.has(id) ? "match" : ""} ${id === this.selected ? "selected" : ""}`;
    this.drawn = drawTree(this.svg, this.nodes, this.layout, this.values, shows, classesOf);
  }

  paintSoon() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.paint());
  }

  centre({ x, y }) {
    const middle = this.view();
    this.canvasPart.scrollBy((x - middle.x) * this.scale, (y - middle.y) * this.scale);
    this.paint();
  }

  zoom(scale) {
    const middle = this.view();
    this.scale = Math.min(2, Math.max(0.2, scale));
    this.resize();
    this.centre(middle);
  }

  smaller() { this.zoom(this.scale / 1.25); }

  larger() { this.zoom(this.scale * 1.25); }

  fit(least = 0) {
    this.zoom(Math.max(least, Math.min(1, (this.canvasPart.clientWidth - 4) / this.layout.width)));
    this.centre(this.layout.places[0]);
  }

  unfold() {
    this.open = new Set([...parentsUnder(this.nodes, this.root).keys()].filter((id) => this.nodes[id].args));
    this.arrange();
    this.centre(this.layout.places[0]);
  }

  fold() {
    this.open = new Set([this.root]);
    this.arrange();
    this.fit(0.7);
  }

  select(id) {
    const node = this.nodes[id];
    this.selected = id;
    this.factsPart.textContent = [node.name, node.label, node.facts].filter(Boolean).join(" · ");
  }

  click(event) {
    const place = this.drawn.get(event.target.closest(".node"));
    if (!place || this.dragged > 5) return;
    this.select(place.id);
    if (!event.target.closest(".symbol") || !this.nodes[place.id].args) return this.paint();
    if (place.transfer) return this.centre(this.layout.homes.get(place.id));
    const wasHome = this.layout.homes.get(place.id) === place, middle = this.view();
    if (!this.open.delete(place.id)) this.open.add(place.id);
    this.arrange();
    // The gate stays under the pointer, unless it unfolds elsewhere.
    const home = this.layout.homes.get(place.id);
    this.centre(wasHome ? { x: middle.x + home.x - place.x, y: middle.y + home.y - place.y } : home);
  }

  // Matches under the present top come first, and a whole name before a part of one.
  search() {
    const text = this.searchPart.value.trim().toLowerCase();
    const near = parentsUnder(this.nodes, this.root);
    const matches = ({ name, label, inner }) => !inner && `${name}\n${label || ""}`.toLowerCase().includes(text);
    const rank = (id) => 2 * ((this.nodes[id].name || "").toLowerCase() !== text) + !near.has(id);
    this.matches = text ? [...this.nodes.keys()].filter((id) => matches(this.nodes[id])) : [];
    this.matches.sort((a, b) => rank(a) - rank(b));
    this.matching = new Set(this.matches);
    this.at = -1;
    this.foundPart.textContent = text ? "no match" : "";
    if (this.matches.length) this.next();
    else this.paint();
  }

  next() {
    if (!this.matches?.length) return;
    this.at = (this.at + 1) % this.matches.length;
    const id = this.matches[this.at];
    const holds = (root) => parentsUnder(this.nodes, root).has(id);
    const choice = holds(this.root) ? -1 : this.roots.findIndex(holds);
    if (choice >= 0) this.choose(choice);
    this.foundPart.textContent = `${this.at + 1} of ${this.matches.length}`;
    for (const gate of gatesAbove(this.nodes, this.root, [id])) this.open.add(gate);
    this.select(id);
    this.scale = Math.max(this.scale, 0.8);
    this.arrange();
    this.centre(this.layout.homes.get(id) || this.layout.places[0]);
  }

  light(number) {
    const light = this.lights[number];
    this.choose(light.root);
    this.values = valuesUnder(this.nodes, this.root, light);
    const occurred = light.events.filter(([, value]) => value).map(([id]) => id);
    const wanted = occurred.length ? occurred : light.events.map(([id]) => id);
    const needed = gatesAbove(this.nodes, this.root, wanted, this.values);
    this.open = new Set([this.root, ...needed, ...(this.isSmall ? this.open : [])]);
    this.lightingPart.hidden = false;
    this.lightingPart.firstChild.textContent = `${light.title}. Red holds, blue does not, and grey may be either.`;
    this.arrange();
    this.fit(0.55);
    const first = this.layout.homes.get(wanted[0]), corner = this.view(1, 1), start = this.view(0, 0);
    if (first && (first.x < start.x || first.x > corner.x || first.y + BOX_HEIGHT > corner.y)) this.centre(first);
    this.element.scrollIntoView();
  }

  unlight() {
    this.values = null;
    this.lightingPart.hidden = true;
    this.arrange();
    this.paint();
  }

  print() {
    drawSheets(this.sheetsPart, this.nodes, this.root, this.open, this.values);
  }
}
