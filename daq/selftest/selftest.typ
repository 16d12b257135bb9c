// The record of a self-test, for the quality file.
#let data = json(bytes(sys.inputs.selftest))
#let (ink, grey, alarm) = (rgb("#17456e"), luma(85), rgb("#a3201a"))
#let title = "Self-test of calbench " + data.versions.calbench
#let judged(passed, words) = if passed { words } else { text(fill: alarm, weight: "bold", words) }

#set document(title: title)
#set text(font: data.fonts, size: 10pt, ligatures: false, hyphenate: false, number-width: "tabular")
#show heading: set text(11.5pt, fill: ink)
#show heading: set block(above: 1.5em, below: 0.7em)
#set table(stroke: (_, y) => if y == 0 { (bottom: 0.4pt + grey) }, inset: (x: 0.45em, y: 0.3em))
#set page(paper: "a4", margin: (x: 21mm, y: 23mm), footer: context {
  set text(8.5pt, fill: grey)
  [#title, on #data.computer, #data.when #h(1fr) Page #here().page() of #counter(page).final().first()]
})

#text(19pt, fill: ink, weight: "bold", title)

#block(width: 100%, inset: 9pt, stroke: 0.8pt + if data.passed { ink } else { alarm }, strong(judged(data.passed, data.verdict)))

#for omission in data.omissions { par(omission) }

This installation computed each example from its published inputs. A figure agrees if it lies within its tolerance of
the published one. The tolerance is half a unit of the last published digit, unless the example says why it is wider.
The test covers the calculations. It does not cover instruments or the laboratory's own files, and it shows no
conformity with a standard.

#grid(
  columns: (auto, 1fr),
  gutter: 0.65em,
  column-gutter: 1.5em,
  ..(
    ("Date", data.when),
    ("Computer", data.computer),
    ("System", data.system),
    ("Code, SHA-256", text(font: "DejaVu Sans Mono", size: 0.8em, data.code_digest)),
  ).map(((name, value)) => (text(fill: grey, name), value)).flatten(),
)

= Examples
#table(
  columns: (1fr, auto, auto),
  align: (left, right, left),
  table.header[example][figures][verdict],
  ..data.examples.map(each => (
    each.title,
    str(each.rows.len()),
    judged(each.passed, if each.passed { "agrees" } else { "FAILED" }),
  )).flatten(),
)

= Versions
#grid(
  columns: (1fr,) * 4,
  gutter: 0.6em,
  ..data.versions.pairs().map(((name, version)) => text(9pt)[#name #text(fill: grey, version)]),
)

#v(17mm)
#grid(
  columns: (1fr, 1fr),
  gutter: 12mm,
  inset: (top: 4pt),
  stroke: (top: 0.4pt + grey),
  text(9pt, fill: grey)[Reviewed by],
  text(9pt, fill: grey)[Date and signature],
)

#pagebreak(weak: true)
#let signed(cell) = cell.replace("-", "−")
#for example in data.examples {
  block(breakable: false, width: 100%, above: 1.6em, {
    heading(example.title)
    par(text(9pt, fill: grey)[Source: #example.source. #example.note])
    if example.error != "" { par(judged(false, "It could not be computed. " + example.error)) }
    table(
      columns: (1fr, 17mm, 32mm, 34mm, 17mm, 22mm),
      align: (left, left, right, right, right, left),
      table.header(..data.columns),
      ..example.rows.zip(example.figures).map(((row, figure)) => {
        (..row.slice(0, 2), ..row.slice(2).map(signed)).map(cell => text(9pt, judged(figure.agrees, cell)))
      }).flatten(),
    )
  })
}
