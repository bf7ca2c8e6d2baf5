"use strict";
// The fault tree as a graph. Gates are shared and chains are long, so nothing here recurses.

const argsOf = (node) => node.args || [];

// Every node under the root, nearest first, each with the gate that first reaches it.
function parentsUnder(nodes, root) {
  const parents = new Map([[root, null]]);
  for (const id of parents.keys()) {
    for (const arg of argsOf(nodes[id])) if (!parents.has(arg)) parents.set(arg, id);
  }
  return parents;
}

// A gate's value from its arguments' values, of which null is "not decided".
function gateValue(node, values) {
  const sure = values.filter((value) => value === true).length;
  const possible = values.filter((value) => value !== false).length;
  const count = values.length;
  const between = (low, high) => (sure >= low && possible <= high ? true : possible < low || sure > high ? false : null);
  switch (node.kind) {
    case "and": return between(count, count);
    case "nand": return between(0, count - 1);
    case "not": case "nor": return between(0, 0);
    case "atleast": case "cardinality": return between(node.low || 0, node.high || 0);
    case "xor": return sure === possible ? sure % 2 === 1 : null;
    case "iff": return sure === possible ? (count - sure) % 2 === 0 : null;
    case "imply": return gateValue({ kind: "or" }, [values[0] === null ? null : !values[0], values[1]]);
    default: return between(1, count);
  }
}

// The value of every node under the root, given a path's or a set's events.
function valuesUnder(nodes, root, light) {
  const values = new Map(light.events);
  const entered = new Set();
  const stack = [root];
  while (stack.length) {
    const id = stack[stack.length - 1];
    const node = nodes[id];
    if (!values.has(id) && !entered.has(id)) {
      entered.add(id);
      for (const arg of argsOf(node)) if (!entered.has(arg)) stack.push(arg);
      continue;
    }
    stack.pop();
    if (values.has(id)) continue;
    if (node.kind === "house" || node.kind === "constant") values.set(id, Boolean(node.on));
    else if (node.kind === "basic" || node.kind === "dynamic") values.set(id, light.othersFalse ? false : null);
    else values.set(id, gateValue(node, argsOf(node).map((arg) => values.get(arg) ?? null)));
  }
  return values;
}

// The gates to unfold so that each of these nodes shows: by way of gates that hold, or else that may hold, if possible.
function gatesAbove(nodes, root, wanted, values = new Map()) {
  const parents = new Map([[root, null]]);
  for (const admits of [(id) => values.get(id), (id) => values.get(id) !== false, () => true]) {
    for (const id of parents.keys()) {
      for (const arg of argsOf(nodes[id])) if (!parents.has(arg) && admits(arg)) parents.set(arg, id);
    }
  }
  const gates = new Set();
  for (const id of wanted) {
    for (let gate = parents.get(id) ?? null; gate !== null && !gates.has(gate); gate = parents.get(gate)) gates.add(gate);
  }
  return gates;
}
