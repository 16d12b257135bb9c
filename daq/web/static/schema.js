// Reading a JSON Schema, and reaching into the table that a form edits.

export const isTable = (value) => value?.constructor === Object;
export const types = (node) => [node.type ?? []].flat();

/** The node with what it refers to. `root` holds the definitions. */
export function resolve(node, root) {
  if (!node?.$ref) return node ?? {};
  const { $ref, ...own } = node;
  const shared = { ...resolve(root.$defs[$ref.split("/").pop()], root) };
  delete shared.description; // a class's docstring is written for programmers
  return { ...shared, ...own };
}

/** Of a table whose keys depend on one of them, such as its driver: each variant by that key's value. */
export const variants = (node) => new Map(node.oneOf.map((found) => [found.properties[node["x-chosen-by"]].const, found]));

/** The keys that a form shows first: those that are required, or have examples. */
export const leadingKeys = (node) =>
  Object.keys(node.properties).filter((key) => node.required?.includes(key) || node.properties[key].examples);

export const titleOf = (node, key) => node.title ?? String(key).replaceAll("_", " ");

/** A value in one line, as a certificate would write it. */
export function brief(value) {
  if (Array.isArray(value)) return value.map(brief).join(", ");
  if (!isTable(value)) return String(value ?? "");
  const amount = value.U ?? value.u ?? value.half_width;
  return amount === undefined ? Object.values(value).map(brief).join(", ") : `${value.value ?? ""} ± ${amount}`.trim();
}

/** A place in the table. A value that is set to nothing leaves, and takes an emptied table with it. */
export class Slot {
  constructor(get, set, place) {
    Object.assign(this, { get, set, place });
  }

  static of(value, changed = () => {}) {
    const set = (next) => {
      value = next ?? {};
      changed();
    };
    return new Slot(() => value, set, () => []);
  }

  at(key) {
    const get = () => (isTable(this.get()) && Object.hasOwn(this.get(), key) ? this.get()[key] : undefined);
    const set = (value) => {
      const table = { ...(isTable(this.get()) && this.get()), [key]: value };
      if (value === undefined) delete table[key];
      this.set(Object.keys(table).length ? table : undefined);
    };
    return new Slot(get, set, () => [...this.place(), key]);
  }

  /** Of a list of fixed length. */
  nth(index, length) {
    const list = () => [this.get() ?? []].flat();
    const set = (value) => {
      const next = Array.from({ length }, (_, at) => (at === index ? value : list()[at]) ?? "");
      this.set(next.some((part) => part !== "") ? next : undefined);
    };
    return new Slot(() => list()[index], set, () => [...this.place(), index]);
  }
}
