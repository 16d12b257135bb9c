// Making and changing a job, which is a plan file.
import { post } from "./api.js";
import * as commands from "./commands.js";
import { form } from "./dialog.js";
import { button, go, h, sheet } from "./dom.js";
import { editor, newFile, readFile, schemaOf } from "./editor.js";
import { chosenForm } from "./form.js";
import { candidates } from "./inputs.js";
import { leadingKeys, resolve, types, variants } from "./schema.js";
import { steps } from "./setup.js";

/** Where the bench leaves no choice, the form makes it. */
function suggest(variant, slot, context) {
  for (const key of variant ? leadingKeys(variant) : []) {
    const node = resolve(variant.properties[key], context.schema);
    const names = node["x-names"] === "instruments" ? candidates(node, context) : [];
    const several = types(node).includes("array");
    if (slot.at(key).get() === undefined && (several ? names.length : names.length === 1)) slot.at(key).set(several ? names : names[0]);
  }
}

const remove = (file) =>
  form({
    title: `Remove the job ${file.name}?`,
    text: "Its sessions stay, and its file is kept among the earlier versions.",
    verb: "Remove",
    danger: true,
    async send() {
      await post("setup/plans/remove", { name: file.name, version: file.version });
      go("setup");
    },
  });

/** By bench: a new job that was left, perhaps in order to add what the bench lacked. */
const drafts = {};

export async function jobPage(status, guided, name, copy) {
  const [schema, bench, stored] = await Promise.all([schemaOf("plans"), readFile("benches", status.file), name && readFile("plans", name)]);
  const usual = bench.table?.weights && variants(schema).has("weight") ? "weight" : undefined;
  const file = !stored ? newFile(drafts[status.file] ?? { procedure: usual }) : copy ? { ...newFile(stored.table), files: stored.files } : stored;
  const build = (slot) => {
    const context = { schema, bench, files: file.files, onChosen: (variant) => suggest(variant, slot, context) };
    if (!stored) context.onChosen(variants(schema).get(file.table.procedure));
    return chosenForm(schema, slot, context, { omit: ["bench"] });
  };
  const start = async (saved) => {
    go("bench");
    await commands.start(status, saved.name);
  };
  const actions = [["Save", () => go(guided ? "bench" : "setup")], ["Save and start…", start]];
  const keep = stored ? undefined : (table) => (drafts[status.file] = table);
  const back = guided ? ["Back", "#start/standards"] : ["Cancel", "#setup", () => keep?.(null)];
  const extra = file.name && button("Remove…", () => remove(file), "danger apart");
  const title = file.name ? file.table?.item || file.name : guided ? "Your first job" : "A new job";
  return h("div", guided && steps("job"), sheet(title, "What is to be calibrated, and how.", editor({ kind: "plans", file, build, actions, back, extra, keep })));
}
