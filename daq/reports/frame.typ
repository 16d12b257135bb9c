// Goes round every template, so that a laboratory's own also marks each page of a simulated or unfinished session.
#let data = json(bytes(sys.inputs.certificate))
#let words = data.marks.map(mark => mark.word)

#set document(title: (..words, data.title, data.number).join(" "), author: data.laboratory.name)
#set document(keywords: sys.inputs.keywords) if sys.inputs.keywords != ""
#set text(font: data.fonts, lang: data.language)
#set page(paper: "a4")
#set page(foreground: {
  set text(font: "DejaVu Sans", weight: "bold")
  place(top + center, dy: 7mm, text(10pt, fill: rgb("#a3201a"), words.join(" · ")))
  rotate(-50deg, text(62pt, fill: rgb(163, 32, 26, 11%), words.join(linebreak())))
}) if words.len() > 0

#include sys.inputs.template
