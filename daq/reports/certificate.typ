// calbench's certificate. A laboratory's own template can start as a copy of this file.
#let data = json(bytes(sys.inputs.certificate))
#let (ink, grey, alarm) = (rgb("#17456e"), luma(85), rgb("#a3201a"))
#let margin = 22mm
#let mono(words) = text(font: "DejaVu Sans Mono", size: 0.8em, words)
#let short(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { letters.join() }
}

#set text(size: 10.5pt, ligatures: false, hyphenate: false, number-width: "tabular")
#set par(leading: 0.58em, spacing: 0.9em)
#show regex("[^\s]{32,}"): long => long.text.clusters().map(box).join() // lets a very long word break
#show regex("[⁻⁰¹²³⁴-⁹]+"): set text(font: "DejaVu Serif") // the text face's raised minus is too faint to trust
#show heading: set text(12.5pt, fill: ink)
#show heading: set block(above: 1.4em, below: 0.7em)

#set page(
  margin: (x: margin, top: 28mm, bottom: 26mm),
  header: context if here().page() > 1 {
    set text(9pt, fill: grey)
    grid(
      columns: (1fr, auto),
      inset: (bottom: 5pt),
      stroke: (bottom: 0.4pt + grey),
      short(data.laboratory.name, 65), [Certificate #short(data.number, 40)],
    )
  },
  footer: context {
    set text(8.5pt, fill: grey)
    grid(
      columns: (1fr, auto),
      inset: (top: 5pt),
      stroke: (top: 0.4pt + grey),
      [Digest #mono(data.digest)], [Page #here().page() of #counter(page).final().first()],
    )
  },
)

#let symbols = ("u", "k", "s", "r", "U")
#let pad-x = 0.5em

// Columns share any spare width. Where there is none, the widest columns of words wrap, and figures never do.
#let widths(cells, numeric, room) = {
  let natural = cells.map(column => measure(stack(..column)).width + 2 * pad-x.to-absolute() + 0.5pt)
  let spare = room - natural.sum()
  if spare >= 0pt { return natural.map(width => width + spare / natural.len()) }
  let wraps = natural.zip(numeric).map(((width, figures)) => not figures and width > room / 6)
  if not wraps.contains(true) { return natural.map(width => width / 1pt * 1fr) }
  natural.zip(wraps).map(((width, wrap)) => if wrap { calc.min(width, room / 2) / 1pt * 1fr } else { width })
}

// `caption` stands above the table on every page that it runs over.
#let listing(found, size: 9.5pt, strong-column: none, caption: none, otherwise: none) = {
  if found.rows.len() == 0 { return otherwise }
  set text(size)
  set par(leading: 0.45em)
  let names = found.columns.map(name => text(fill: grey, if name in symbols { emph(name) } else { name }))
  let rows = found.rows.map(row => row.enumerate().map(((i, c)) => if i == strong-column { strong(c) } else { [#c] }))
  let cells = names.enumerate().map(((i, name)) => (name, ..rows.map(row => row.at(i))))
  let head = if caption == none { 1 } else { 2 }
  block(breakable: rows.len() > 12 or found.rows.flatten().join().len() > 1200, context {
    table(
      columns: widths(cells, found.numeric, page.width - 2 * margin),
      align: (x, _) => if found.numeric.at(x) { right } else { left },
      stroke: none,
      inset: (x: pad-x, y: 0.4em),
      fill: (_, y) => if y >= head and calc.odd(y - head) { luma(246) },
      table.header(
        ..if caption != none { (table.cell(colspan: names.len(), inset: (x: 0pt, bottom: 0.7em), caption),) },
        table.hline(stroke: 0.7pt),
        ..names,
        table.hline(stroke: 0.4pt),
      ),
      ..rows.flatten(),
      table.hline(stroke: 0.7pt),
    )
    if found.note != "" { block(above: 0.7em, text(9pt, found.note)) }
  })
}
#let section(found, ..options) = {
  heading(found.title)
  listing(found, ..options)
}
#let facts(pairs, gap: 0.85em) = grid(
  columns: (42mm, 1fr),
  row-gutter: gap,
  ..pairs.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
)

// The first page: who, what and when, and room to sign.
#grid(
  columns: (1fr, auto),
  column-gutter: 8mm,
  align: horizon,
  {
    text(16pt, weight: "bold", fill: ink, data.laboratory.name)
    block(above: 0.8em, text(9.5pt, fill: grey, data.laboratory.address))
  },
  if data.logo != none {
    context {
      let logo = image.with(bytes(data.logo), alt: "Logo")
      if measure(logo(height: 20mm)).width > 55mm { logo(width: 55mm) } else { logo(height: 20mm) }
    }
  },
)
#line(length: 100%, stroke: 1pt + ink)
#v(12mm)
#text(25pt, fill: ink)[Calibration Certificate]
#block(above: 1.1em, text(12pt)[No. #data.number])
#for mark in data.marks {
  block(width: 100%, inset: 7pt, stroke: 0.8pt + alarm, text(fill: alarm, weight: "bold", mark.text))
}
#v(8mm)
#facts(data.particulars)
#v(5mm)
#if data.warnings.len() > 0 {
  context text(fill: alarm)[The results carry warnings: see page #locate(<warnings>).page().]
}

#v(1fr)
#block(breakable: false, {
  set text(9.5pt)
  facts((..data.record, ("Digest (SHA-256)", mono(data.digest))), gap: 0.65em)
  v(2mm)
  [The digest identifies the record of every reading behind this certificate. The certificate is valid only when
    signed, and is to be reproduced only in full.]
  v(22mm)
  grid(
    columns: (2fr, 3fr, 3fr),
    column-gutter: 8mm,
    inset: (top: 4pt),
    stroke: (top: 0.5pt),
    ..("Date of issue", "Measured by", "Approved by").map(role => text(fill: grey, role)),
  )
  v(4mm)
})
#pagebreak()

#section(data.results, size: 10pt, strong-column: 1, otherwise: [There is no result yet.])
#for found in data.verdicts { section(found) }
#if data.warnings.len() > 0 [
  = Warnings <warnings>
  #list(..data.warnings)
]

= Method
#par(justify: true, data.method)

#section(data.ambient, otherwise: [None were recorded.])
#section(data.standards, otherwise: [None are named.])

#if data.figure != none {
  heading(data.figure.title)
  align(center, image(bytes(data.figure.svg), format: "svg", width: 95%, alt: data.figure.title))
}
#for found in data.tables { section(found) }
#section(data.rejected, otherwise: [None.])

#if data.budgets.len() > 0 [
  = Uncertainty budgets
  #block(sticky: true, text(9.5pt)[
    Each contribution is |sensitivity| × _u_. Sensitivities are in SI units without prefixes, with mass in kg.
  ])
  #for found in data.budgets {
    let caption = [#text(10.5pt, weight: "bold", fill: ink, found.title) \ #text(9.5pt, found.note)]
    block(above: 1.3em, listing((..found, note: ""), size: 8.5pt, caption: caption))
  }
]
#align(center, block(above: 2em, text(9pt, fill: grey)[End of certificate]))
