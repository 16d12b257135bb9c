// calbench's layout of a certificate and of a record. A laboratory's own template can start as a copy of this file.
#let data = json(bytes(sys.inputs.certificate))
#let (ink, grey, alarm) = (rgb("#17456e"), luma(85), rgb("#a3201a"))
#let margin = 21mm
#let mono(words) = text(font: "DejaVu Sans Mono", size: 0.8em, words)
#let short(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { letters.join() }
}

#set text(size: 10pt, ligatures: false, hyphenate: false, number-width: "tabular", top-edge: 0.66em)
#set par(leading: 0.56em, spacing: 0.8em)
#show regex("\p{Hangul}{2,12}"): box // Korean breaks between words
#show regex("[^\s]{32,}"): long => long.text.clusters().map(box).join() // lets a very long word break
#show regex("[⁻⁰¹²³⁴-⁹]+"): set text(font: "DejaVu Serif") // the text face's raised minus is too faint to trust
#show "E_n": [_E_#sub[n]]
#show heading: set text(11.5pt, fill: ink)
#show heading: set block(above: 1.35em, below: 0.65em)

#set page(
  margin: (x: margin, top: 25mm, bottom: 23mm),
  header: context if here().page() > 1 {
    set text(9pt, fill: grey)
    grid(
      columns: (1fr, auto),
      inset: (bottom: 5pt),
      stroke: (bottom: 0.4pt + grey),
      short(data.laboratory.name, 50), [#data.title #short(data.number, 40)],
    )
  },
  footer: context {
    set text(8.5pt, fill: grey)
    grid(
      columns: (1fr, auto),
      inset: (top: 5pt),
      stroke: (top: 0.4pt + grey),
      [#data.words.digest #mono(data.digest)],
      data.words.page.replace("{page}", str(here().page())).replace("{pages}", str(counter(page).final().first())),
    )
  },
)

#let symbols = ("u", "k", "s", "r", "U")
#let pad-x = 0.45em
#let indent(numeric, i) = if i > 0 and numeric.at(i - 1) and not numeric.at(i) { 1.3em } else { pad-x }
#let room = 210mm - 2 * margin

// Columns share any spare width. Where there is none, headings wrap first, then words; figures never do.
#let widths(names, cells, numeric) = {
  let width(i, head) = measure(stack(..head, ..cells.at(i))).width + (indent(numeric, i) + pad-x).to-absolute() + 0.5pt
  let natural = names.enumerate().map(((i, name)) => width(i, ([#name],)))
  if natural.sum() <= room { return natural.map(each => each + (room - natural.sum()) / natural.len()) }
  let words(name) = name.replace(" / ", "\u{a0}/\u{a0}").split(" ").map(word => [#word])
  let least = names.enumerate().map(((i, name)) => width(i, words(name)))
  if least.sum() <= room { return least.map(each => each + (room - least.sum()) / least.len()) }
  let widest = calc.max(..least)
  if least.sum() - widest < 0.75 * room { return least.map(each => if each == widest { 1fr } else { each }) }
  let wraps = least.zip(numeric).map(((each, figures)) => not figures and each > room / 7)
  let fixed = least.zip(wraps).map(((each, wrap)) => if wrap { room / 9 } else { each }).sum()
  if fixed > room or not wraps.contains(true) { return none }
  least.zip(wraps).map(((each, wrap)) => if wrap { calc.min(each, room / 2) / 1pt * 1fr } else { each })
}

// A list of short names, such as weights', breaks only between them.
#let unbroken(cell) = {
  let names = cell.split(", ")
  if names.len() > 3 and names.all(name => name.len() < 20) { names.map(box).join(", ") } else [#cell]
}

// A table's title stands above it on every page that it runs over. Its type shrinks until it fits.
#let listing(found, size: 9.5pt, note-above: false) = context {
  set text(size)
  set par(leading: 0.45em)
  context {
    let rows = found.rows.map(row => row.map(unbroken))
    let cells = range(found.columns.len()).map(i => rows.map(row => row.at(i)))
    let columns = widths(found.columns, cells, found.numeric)
    if columns == none and size > 6.5pt { return listing(found, size: size - 0.75pt, note-above: note-above) }
    let caption = if found.title != "" {
      text(10pt, weight: "bold", found.title)
      if note-above [ \ #text(9pt, found.note)]
    }
    let head = if caption == none { 1 } else { 2 }
    block(above: 1.1em, breakable: rows.len() > 22 or found.rows.flatten().join(default: "").len() > 2200, {
      table(
        columns: if columns == none { found.columns.map(_ => 1fr) } else { columns },
        align: (x, y) => (if found.numeric.at(x) { right } else { left }) + (if y < head { bottom } else { top }),
        stroke: none,
        inset: (x, _) => (left: indent(found.numeric, x), right: pad-x, y: 0.38em),
        fill: (_, y) => if y >= head and calc.odd(y - head) { luma(246) },
        table.header(
          ..if caption != none { (table.cell(colspan: cells.len(), align: left, inset: (x: 0pt, bottom: 0.6em), caption),) },
          table.hline(stroke: 0.7pt),
          ..found.columns.map(name => text(fill: grey, if name in symbols { emph(name) } else { name })),
          table.hline(stroke: 0.4pt),
        ),
        ..rows.flatten(),
        table.hline(stroke: 0.7pt),
      )
      if found.note != "" and not note-above { block(above: 0.7em, text(8.5pt, found.note)) }
    })
  }
}
#let facts(pairs, gap: 0.6em) = grid(
  columns: (46mm, 1fr),
  column-gutter: 3mm,
  row-gutter: gap,
  ..pairs.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
)

// The first page: who, what and when, and the signatures at its foot.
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
#if data.signatures.len() > 0 {
  place(bottom, float: true, clearance: 6mm, block(width: 100%, {
    set text(9pt)
    for notice in data.notices { par(justify: data.language != "ko", notice) }
    v(11mm)
    grid(
      columns: (2fr, ..data.signatures.slice(1).map(_ => 3fr)),
      column-gutter: 8mm,
      inset: (top: 4pt),
      stroke: (top: 0.5pt),
      ..data.signatures.map(((role, name)) => [#text(fill: grey, role) \ #text(10pt, name)#sym.space.nobreak]),
    )
  }))
}
#v(5mm)
#grid(
  columns: (auto, 1fr),
  column-gutter: 6mm,
  align: (left + bottom, right + bottom),
  text(23pt, fill: ink, data.title), text(12pt)[#data.words.number #strong(data.number)],
)
#block(above: 0.9em, below: 1.4em, text(11.5pt, fill: grey, data.subject))
#for mark in data.marks {
  block(width: 100%, inset: 6pt, stroke: 0.8pt + alarm, text(fill: alarm, weight: "bold", mark.text))
}
#if data.amendment.len() > 0 {
  block(width: 100%, inset: 6pt, stroke: 0.8pt + ink, (strong(data.amendment.first()), ..data.amendment.slice(1)).join(linebreak()))
}
#v(2mm)
#facts(data.facts, gap: 0.75em)
#context for found in query(<cautions>) {
  let page = found.location().page()
  if page > 1 { block(above: 1.2em, text(fill: alarm, data.words.cautions.replace("{page}", str(page)))) }
}

#let section(found) = {
  if found.name == "cautions" [#heading(text(fill: alarm, found.title)) <cautions>] else if found.title != "" {
    heading(found.title)
  }
  if found.facts.len() > 0 { block(breakable: false, facts(found.facts)) }
  if found.name == "budgets" {
    block(sticky: true, text(9pt, found.text.join(" ")))
    for each in found.tables { listing(each, size: 8.5pt, note-above: true) }
    return
  }
  for each in found.tables { listing(each) }
  for each in found.figures {
    block(above: 1.3em, breakable: false, width: 100%, {
      text(weight: "bold", each.title)
      align(center, image(bytes(each.svg), format: "svg", width: 88%, alt: each.title))
    })
  }
  for words in found.text {
    show regex("(?-u:\b)[Uk](?-u:\b)"): letter => if found.name in ("results", "conformity") { emph(letter) } else { letter }
    block(spacing: 0.9em, breakable: words.len() > 1500, par(justify: data.language != "ko", words))
  }
  if found.points.len() > 0 { list(..found.points) }
}
#for found in data.sections {
  // The customer's results stay in one piece: on the first page if they fit there, and otherwise on the second.
  let rows = found.tables.map(each => each.rows.len() + 4).sum(default: 0)
  if found.name == "results" and data.signatures.len() > 0 and rows <= 38 {
    block(above: 1.8em, breakable: false, section(found))
  } else {
    if data.signatures.len() > 0 and found.name not in ("items", "cautions", "conformity") {
      context if here().page() == 1 { colbreak() }
    }
    section(found)
  }
}
// It takes no room, so that it never has a page to itself.
#block(above: 0pt, height: 0pt, width: 100%, place(center, dy: 1.1em, text(9pt, fill: grey)[— #data.end —]))
