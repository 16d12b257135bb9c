// Certificates: issuing one from a session, amending it, and finding it again.
import { download, get, post, sessionPath } from "./api.js";
import { form as dialog } from "./dialog.js";
import { attempt, button, go, h, link, localTime, sentence, sheet, table, tag } from "./dom.js";
import { schemaOf, showProblems } from "./editor.js";
import { labelled, tableForm } from "./form.js";
import { textInput, tickInput } from "./inputs.js";
import { resolve, Slot } from "./schema.js";
import { searchable } from "./sessions.js";

const APPROVER = "calbench.approver";
const COLUMNS = ["number", "item and customer", ""];
// Where on this page each of the register's complaints belongs.
const PLACES = [
  [/--approver/, ["approver"]],
  [/--customer-address/, ["details", "customer_address"]],
  [/--customer\b/, ["details", "customer"]],
  [/item=/, ["details", "item"]],
  [/received/, ["details", "received"]],
  [/needs both the original's number/, ["reason"]],
];

const withoutFlags = (text) =>
  text.replace(/ \(--[^)]*\)/g, "").replace(/(: put|; state) `\w+` under \[laboratory\].*/, "; give it under Set-up").replace(/^missing: (.*)/, "still needed: $1");

function row({ number, issued, item, customer, simulated, signer, amends, amended_by, reason, session }, amendable = true) {
  const file = (format, suffix) => button(format.toUpperCase(), () => download(`certificates/${encodeURIComponent(number)}/${format}`, number + suffix));
  const amend = amendable && session && !amended_by && h("a.button", { href: link("issue", session, number), ariaLabel: `Amend ${number}` }, "Amend…");
  const marks = [simulated && tag("simulated"), signer && tag("signed"), amended_by && h("span.tag.void", `replaced by ${amended_by}`)];
  return [
    h("td.whole", h("b", number), h("div.soft.small", localTime(issued))),
    [item, customer && ` · ${customer}`, amends && h("div.soft.small", `Amends ${amends}: ${reason}`), h("div.buttons.marks", marks)],
    h("div.buttons", amend, file("pdf", ".pdf"), file("dcc", ".xml")),
  ];
}

export const certificatesPage = () =>
  searchable({
    title: "Certificates",
    path: "certificates",
    hint: "Number, item or customer",
    columns: COLUMNS,
    row: (found) => row(found),
    none: "None has been issued yet. Open a complete session to issue its certificate.",
  });

function issuedPage({ certificates }) {
  const [latest] = certificates;
  const text = "It is in the register, and can no longer be changed. A mistake is put right by an amendment.";
  const next = h("div.buttons.closing", h("a.button", { href: "#bench" }, "Back to the bench"));
  return sheet(`Certificate ${latest.number} is issued`, text, table(COLUMNS, certificates.map((found) => row(found))), next);
}

function fields(slot, standing, schema, amends) {
  const { item, customer, certificate } = schema.oneOf[0].properties;
  const particulars = resolve(certificate, schema);
  const node = { properties: { ...(!standing.item && { item }), customer, ...particulars.properties } };
  const own = (key, title, help, type = "text") => {
    const input = Object.assign(textInput({ type: "string" }, slot.at(key)), { type });
    if (type === "password") input.oninput = () => slot.at(key).set(input.value);
    return labelled(title, help, input, slot.at(key), { required: true });
  };
  const anew = "Tick this if a standard's or an instrument's certificate was corrected under Set-up.";
  return [
    amends && h("div.grid", own("reason", "Reason for the amendment", "It is printed on the certificate."),
      labelled("Evaluate again with today's calibrations", anew, tickInput({ default: false }, slot.at("recalibrated")), slot.at("recalibrated"))),
    tableForm(node, slot.at("details"), { schema }),
    h("div.grid", own("approver", "Approved by", "Who takes responsibility for it."), standing.signs && own("passphrase", "Passphrase of the signing key", "It is not kept.", "password")),
  ];
}

export async function issuePage(status, name, amends = "") {
  const [standing, schema] = await Promise.all([get(sessionPath(name, "certificates")), schemaOf("plans")]);
  if (standing.certificates.length && !amends) return issuedPage(standing);
  const slot = Slot.of({ approver: localStorage.getItem(APPROVER) ?? undefined, details: standing.details });
  const cleared = Object.fromEntries(Object.keys(standing.details).map((key) => [key, ""]));
  const ask = (what) => {
    const { passphrase, ...values } = slot.get();
    const body = { ...values, amends, details: { ...cleared, ...values.details }, ...(!what && { passphrase }) };
    return post(`setup/issue/${encodeURIComponent(name)}${what}`, body);
  };
  const [findings, pages, summary] = [h("div.stack.tight"), h("div.pages"), h("div.summary", { role: "alert" })];
  const accept = labelled("Reason to issue it all the same", "It is printed on the certificate, with what failed.", textInput({ type: "string" }, slot.at("accept")), slot.at("accept"), { wide: true });
  accept.hidden = true;

  /** Says whether the certificate can be issued. */
  const examine = async (strictly) => {
    const { missing, objections, warnings } = await ask("/examine");
    findings.replaceChildren(...objections.map((text) => h("p.notice", h("b", "A check failed: "), text)), ...warnings.map((text) => h("p.soft.small", text)));
    accept.hidden = !objections.length;
    const problems = missing.map((text) => ({ place: PLACES.find(([sign]) => sign.test(text))?.[1] ?? [], text: withoutFlags(text) }));
    if (objections.length && !slot.at("accept").get()) problems.push({ place: ["accept"], text: "give a reason, or measure again" });
    const elsewhere = showProblems(form, problems.filter(({ place }) => strictly || !place.length));
    summary.replaceChildren(...elsewhere.map(({ text }) => h("p", `${sentence(text)}.`)));
    return !problems.length;
  };
  const preview = async () => {
    const page = (png, at) => h("img", { src: `data:image/png;base64,${png}`, alt: `Page ${at + 1} of the draft` });
    pages.replaceChildren(...(await ask("/preview")).pages.map(page));
    pages.scrollIntoView({ behavior: "smooth" });
  };
  const confirmed = () =>
    dialog({
      title: amends ? `Replace ${amends}?` : "Issue the certificate?",
      text: "It gets the next number, and can then only be amended.",
      verb: "Issue",
      async send() {
        await ask("");
        localStorage.setItem(APPROVER, slot.get().approver);
        if (amends) go("issue", name);
        else whole.replaceChildren(issuedPage(await get(sessionPath(name, "certificates"))));
      },
    });
  const busy = (work) => async () => {
    if (form.ariaBusy) return;
    form.ariaBusy = true;
    await attempt(work);
    form.ariaBusy = null;
  };
  const submit = busy(async () => {
    await firstLook; // or its answer could come last, and wipe these problems away
    if (await examine(true)) confirmed();
    else form.querySelector("[aria-invalid]")?.focus();
  });
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  const oninput = ({ target }) => {
    target.ariaInvalid = null;
    target.closest(".placed")?.querySelector(":scope > .problem").replaceChildren();
  };
  const buttons = h("div.buttons.reversed", h("button.primary", "Issue…"), button("Preview", busy(preview)), h("a.button", { href: link("session", name) }, "Cancel"));
  const form = h("form.editor", { onsubmit, oninput, noValidate: true }, h("div.stack", fields(slot, standing, schema, amends), findings, accept), h("div.footer", summary, buttons));
  const about = [standing.item, standing.simulated && "Simulated: it will be marked so, and is kept in a register of its own"].filter(Boolean).join(". ");
  const whole = h("div.stack", sheet(amends ? `Amend certificate ${amends}` : "Issue a certificate", about, form), pages);
  const firstLook = examine(false).catch((error) => summary.replaceChildren(h("p", sentence(error.message))));
  return whole;
}
