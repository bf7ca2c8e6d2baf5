// Placing and drawing the unfolded part of a tree.

const BOX_WIDTH = 132, BOX_HEIGHT = 58, COLUMN = 150, LEVEL = 132, STACK_LEVEL = 108, MARGIN = 14;
const LINE_LENGTH = 21, MOST_ABREAST = 5;
// Over a branch wider than this, a gate stands near its narrowest inputs: midway, none of them would be in view.
const VAST = 20 * COLUMN;
const AND = "M-16 32V16A16 16 0 0 1 16 16V32Z";
const OR = "M-17 33Q-17 10 0 0Q17 10 17 33Q0 22 -17 33Z";
const BUBBLE = "M-4 -4a4 4 0 1 0 8 0a4 4 0 1 0 -8 0";
const CIRCLE = "M-12 12a12 12 0 1 0 24 0a12 12 0 1 0 -24 0";
const HOUSE = "M-12 24V10L0 0L12 10V24Z";
const SQUARE = "M-16 4H16V30H-16Z";
// Each kind's outline, its name in the key, and any mark within it.
const SYMBOLS = {
  and: [AND, "and"],
  or: [OR, "or"],
  nand: [AND + BUBBLE, "nand"],
  nor: [OR + BUBBLE, "nor"],
  xor: [OR + "M-17 33L0 0L17 33", "exclusive or (odd number)"],
  not: ["M-15 28L0 0L15 28Z" + BUBBLE, "not"],
  atleast: [OR, "at least k of n", (node) => `${node.low || 0}/${argsOf(node).length}`],
  cardinality: [OR, "from j to k of its inputs", (node) => `${node.low || 0}–${node.high || 0}`],
  iff: [SQUARE, "if and only if", () => "⇔"],
  imply: [SQUARE, "the left implies the right", () => "⇒"],
  sum: [SQUARE, "weighted sum", () => "Σ"],
  null: ["M-8 8H8V24H-8Z", "same as its input"],
  basic: [CIRCLE, "basic event"],
  dynamic: [CIRCLE + "M-7 16Q-3 4 0 12T7 8", "event of a process"],
  house: [HOUSE, "house event"],
  constant: [HOUSE, "constant"],
  transfer: ["M-14 25L0 0L14 25Z", "transfer: drawn elsewhere"],
};

function svgElement(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// A place is one occurrence of a node. A shared gate unfolds at its first, and the others are transfers.
// What lies under a gate that `values` makes false comes last, so that a lit path is drawn unbroken.
function occurrences(nodes, root, isOpen, values) {
  const first = [{ id: root, parent: null }], last = [];
  const homes = new Map();
  for (const queue of [first, last]) {
    for (const place of queue) {
      if (!homes.has(place.id)) homes.set(place.id, place);
      const args = isOpen(place.id) ? argsOf(nodes[place.id]) : [];
      place.transfer = args.length > 0 && homes.get(place.id) !== place;
      place.children = place.transfer ? [] : args.map((id) => ({ id, parent: place }));
      for (const child of place.children) (values?.get(place.id) === false ? last : queue).push(child);
    }
  }
  return { places: [...first, ...last], homes };
}

function layOut(nodes, root, isOpen, mostAbreast = MOST_ABREAST, values = null) {
  const { places, homes } = occurrences(nodes, root, isOpen, values);
  for (const place of [...places].reverse()) gatherColumns(nodes, place, mostAbreast);
  Object.assign(places[0], { left: MARGIN, y: MARGIN });
  for (const place of places) placeColumns(place);
  for (const place of [...places].reverse()) {
    const heads = place.columns.map((column) => column[0]);
    place.x = heads.length ? (heads[0].x + heads[heads.length - 1].x) / 2 : place.left + COLUMN / 2;
    if (place.width > VAST) place.x = Math.min(place.x, heads[0].x + 2 * COLUMN);
  }
  const height = places.reduce((most, place) => Math.max(most, place.y), 0) + BOX_HEIGHT + 56;
  return { places, homes, width: places[0].width + 2 * MARGIN, height };
}

// Inputs stand side by side. Where they are many, those with nothing under them hang in stacks.
function gatherColumns(nodes, place, mostAbreast) {
  const ends = place.children.filter((child) => !child.children.length);
  const stacks = place.children.length > mostAbreast && ends.length > 1 && nodes[place.id].kind !== "imply";
  place.columns = place.children.filter((child) => !stacks || child.children.length).map((child) => [child]);
  if (stacks) {
    const room = Math.max(1, mostAbreast - place.columns.length);
    const height = Math.max(2, Math.ceil(ends.length / Math.max(room, Math.floor(Math.sqrt(ends.length)))));
    for (let first = 0; first < ends.length; first += height) place.columns.push(ends.slice(first, first + height));
  }
  place.width = Math.max(COLUMN, place.columns.reduce((sum, column) => sum + column[0].width, 0));
  if (place.width > VAST && nodes[place.id].kind !== "imply") place.columns.sort((a, b) => a[0].width - b[0].width);
}

function placeColumns(place) {
  let left = place.left;
  for (const column of place.columns) {
    column.forEach((child, row) => Object.assign(child, { left, row, y: place.y + LEVEL + row * STACK_LEVEL }));
    left += column[0].width;
  }
}

function wrapped(text, most) {
  const pieces = text.match(new RegExp(`[^\\s_.-]{1,${LINE_LENGTH - 1}}[\\s_.-]?|[\\s_.-]`, "gu")) || [];
  const lines = [""];
  for (const piece of pieces) {
    if ((lines[lines.length - 1] + piece).trimEnd().length > LINE_LENGTH) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.length > most ? [...lines.slice(0, most - 1), lines[most - 1].trimEnd() + "…"] : lines;
}

function drawSymbol(parent, kind, node) {
  const [outline, , mark] = SYMBOLS[kind];
  svgElement(parent, "path", { d: outline });
  if (mark) svgElement(parent, "text", { y: 22 }, node ? mark(node) : mark({}).replace(/0.0/, "k"));
}

function drawLink(layer, place, state) {
  const { parent, x, y, row } = place;
  const bus = parent.y + LEVEL - 14, rail = x - COLUMN / 2 + 3;
  const down = row ? `H${rail}V${y + BOX_HEIGHT / 2}H${x - BOX_WIDTH / 2}` : `H${x}V${y}`;
  svgElement(layer, "path", { class: `link ${state}`, d: `M${parent.x} ${parent.y + BOX_HEIGHT}V${bus}${down}` });
}

function drawNode(layer, node, place, classes) {
  const group = svgElement(layer, "g", {
    class: `node ${node.kind} ${classes}`,
    transform: `translate(${place.x} ${place.y})`,
    "data-name": node.name || "",
  });
  svgElement(group, "title", {}, [node.name, node.label, node.facts].filter(Boolean).join("\n"));
  svgElement(group, "rect", { x: -BOX_WIDTH / 2, width: BOX_WIDTH, height: BOX_HEIGHT, class: node.inner ? "inner" : "" });
  const label = node.label ? wrapped(node.label, 2) : [];
  const name = wrapped(node.name || "", 3 - label.length);
  [...label, ...name].forEach((line, row, all) => {
    const style = row < label.length ? "label" : label.length || node.inner ? "name" : "label";
    const text = svgElement(group, "text", { class: style, y: 14 + 6 * (3 - all.length) + 12 * row }, line.trim());
    // Capitals are wide, and measuring each line would be slow.
    const wide = (line.match(/[^a-z\s_.,'()-]/gu) || []).length;
    if (5.9 * line.length + 1.8 * wide > BOX_WIDTH - 10) {
      text.setAttribute("textLength", BOX_WIDTH - 10);
      text.setAttribute("lengthAdjust", "spacingAndGlyphs");
    }
  });
  svgElement(group, "text", { class: "figure", y: BOX_HEIGHT - 6 }, node.figure || "");
  svgElement(group, "path", { class: "link", d: `M0 ${BOX_HEIGHT}v9` });
  const isGate = argsOf(node).length > 0;
  const symbol = svgElement(group, "g", { class: "symbol", transform: `translate(0 ${BOX_HEIGHT + (isGate ? 9 : 5)})` });
  drawSymbol(symbol, place.transfer ? "transfer" : node.kind, node);
  if (place.sheet) svgElement(symbol, "text", { class: "more", x: 20, y: 20 }, `sheet ${place.sheet}`);
  else if (isGate && !place.transfer && !place.children.length) {
    svgElement(symbol, "text", { class: "more", x: 21, y: 22 }, `+${argsOf(node).length}`);
  }
  return group;
}

// `values` are those of a path that is lit, and `shows` picks the places worth drawing.
function drawTree(svg, nodes, layout, values, shows = () => true, classesOf = () => "") {
  const stateOf = (id) => (!values ? "" : { true: "lit", false: "off", null: "idle" }[values.get(id) ?? null]);
  svg.replaceChildren();
  const [links, litLinks, boxes] = [0, 1, 2].map(() => svgElement(svg, "g"));
  const drawn = new Map();
  for (const place of layout.places) {
    const state = stateOf(place.id);
    if (place.parent && shows(place, place.parent)) drawLink(state === "lit" ? litLinks : links, place, state);
    if (shows(place, place)) drawn.set(drawNode(boxes, nodes[place.id], place, `${state} ${classesOf(place)}`), place);
  }
  return drawn;
}

// For print: the unfolded tree cut into sheets that each fit a page, joined by numbered transfers.
function drawSheets(holder, nodes, root, open, values) {
  const MOST_SHEETS = 40, WIDTH = 7 * COLUMN + 2 * MARGIN, HEIGHT = 1250;
  const starts = [root], done = new Map();
  holder.replaceChildren();
  for (let number = 1; number <= Math.min(starts.length, MOST_SHEETS); number++) {
    const start = starts[number - 1], here = new Set([start]);
    const lay = () => layOut(nodes, start, (id) => here.has(id), 7);
    for (const gate of here) {
      for (const id of argsOf(nodes[gate])) {
        if (!open.has(id) || here.has(id) || done.has(id) || starts.includes(id)) continue;
        here.add(id);
        const tried = lay();
        if (tried.width > WIDTH || tried.height > HEIGHT) here.delete(id);
      }
    }
    for (const gate of here) done.set(gate, number);
    const layout = lay();
    for (const place of layout.places.filter(({ id }) => open.has(id) && !here.has(id))) {
      if (!done.has(place.id) && !starts.includes(place.id)) starts.push(place.id);
      Object.assign(place, { transfer: true, sheet: done.get(place.id) || starts.indexOf(place.id) + 1 });
    }
    const sheet = holder.appendChild(document.createElement("figure"));
    const size = { viewBox: `0 0 ${layout.width} ${layout.height}`, width: 0.8 * layout.width, class: "tree" };
    drawTree(svgElement(sheet, "svg", size), nodes, layout, values);
    const last = number === MOST_SHEETS && starts.length > number ? ". No more are printed: fold the tree further." : "";
    sheet.appendChild(document.createElement("figcaption")).textContent = `Sheet ${number}: ${nodes[start].name}${last}`;
  }
}
