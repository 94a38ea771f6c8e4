// Prints a `Page` of render.py. Its strings are shown as they are and never evaluated.
#let data = json(bytes(sys.inputs.page))
#let ink = rgb("#17385a")
#let quiet = rgb("#555c64")
#let rule = 0.4pt + rgb("#c4ccd4")
#let wash = rgb("#eef3f8")
#let alert = rgb("#9a2a12")

#set document(title: data.title + " " + data.reference, author: data.utility.join(" ", default: ""), date: none)
#set text(
  font: ("Libertinus Serif", "DejaVu Sans Mono"),
  size: 10pt,
  lang: "en",
  number-width: "tabular",
  ligatures: false,
)
#set par(leading: 0.5em)
#set page(
  paper: data.paper,
  margin: (x: 18mm, top: 18mm, bottom: 20mm),
  background: if data.caution != none {
    rotate(-35deg, text(120pt, weight: "bold", fill: rgb("#f6ebe8"), "DRAFT"))
  },
  footer: context text(8pt, fill: quiet, grid(
    columns: (1fr, auto),
    column-gutter: 2em,
    (data.title, data.reference).join(" · "),
    [Page #counter(page).display("1 of 1", both: true)],
  )),
)
#show heading: set text(11.5pt, fill: ink)
#show heading: set block(above: 1.5em, below: 0.6em)

#let lines(texts) = texts.join(linebreak())
#let small(body) = text(8.5pt, fill: quiet, body)

// A hyphen is too easy to miss in front of a credit.
#let signed(cell) = if type(cell) == str { cell.replace(regex("^-"), "−") } else { cell }
#let row-of(columns, cells) = cells.zip(columns).map(((cell, column)) => if column.right { signed(cell) } else { cell })

#let shown(cell) = if type(cell) == str { cell } else {
  cell.text
  for mark in cell.marks {
    [ ]
    h(2pt, weak: false)
    box(
      stroke: 0.4pt + alert, radius: 2pt, inset: (x: 2.5pt), outset: (y: 2pt),
      text(7.5pt, fill: alert, mark),
    )
  }
  if cell.note != none { block(above: 0.5em, small(cell.note)) }
}

#let listing(it) = block(breakable: not it.whole, above: 1.5em, {
  heading(it.title)
  set text(if it.dense { 9pt } else { 10pt })
  set table.cell(breakable: false)
  let last = it.rows.len()
  table(
    columns: it.columns.map(column => if column.share > 0 { column.share * 1fr } else { auto }),
    align: (x, y) => (
      (if it.columns.at(x).right { right } else { left }) + (if y == 0 { bottom } else { top })
    ),
    inset: (x: 5pt, y: if it.dense { 3.4pt } else { 5pt }),
    fill: (x, y) => if y == 0 { wash },
    stroke: (x, y) => (
      bottom: if y == 0 or (y == last and it.total != none) { 0.7pt + ink } else if y <= last { rule },
    ),
    table.header(..it.columns.map(column => text(8.5pt, weight: "bold", fill: ink, column.title))),
    ..it.rows.map(cells => row-of(it.columns, cells)).flatten().map(shown),
    ..if it.total != none { (table.footer(repeat: false, ..row-of(it.columns, it.total).map(cell => strong(shown(cell)))),) },
  )
  if it.note != none { block(above: 0.7em, small(it.note)) }
})

#let body(data) = [
  #grid(
    columns: (3fr, 2fr),
    column-gutter: 2em,
    {
      text(15pt, weight: "bold", fill: ink, lines(data.utility))
      if data.address + data.contact != () {
        block(above: 0.7em, text(9pt, fill: quiet, lines(data.address + data.contact)))
      }
    },
    align(right, {
      text(18pt, weight: "bold", fill: ink, data.title)
      block(above: 0.7em, text(11pt, data.reference))
    }),
  )
  #line(length: 100%, stroke: 1.2pt + ink)

  #if data.caution != none {
    block(width: 100%, inset: 7pt, stroke: 0.8pt + alert, text(weight: "bold", fill: alert, data.caution))
  }

  #grid(
    columns: (1fr, 78mm),
    column-gutter: 2em,
    {
      small(data.addressee.at(0))
      block(above: 0.6em, below: 1em, text(13pt, weight: "bold", data.addressee.at(1)))
      grid(
        columns: (auto, 1fr),
        column-gutter: 1em,
        row-gutter: 0.6em,
        ..data.details.map(((label, value)) => (text(fill: quiet, label), value)).flatten(),
      )
    },
    block(width: 100%, fill: wash, inset: 9pt, radius: 2pt, {
      let (..parts, total) = data.account.map(((label, amount)) => (label, signed(amount)))
      let pairs = grid.with(columns: (1fr, auto), align: (left, right), column-gutter: 1em, row-gutter: 0.65em)
      if parts != () {
        pairs(..parts.flatten())
        block(spacing: 0.7em, line(length: 100%, stroke: 0.6pt + ink))
      }
      text(12.5pt, weight: "bold", fill: ink, pairs(..total))
      if data.payment != none { block(above: 0.9em, text(9pt, data.payment)) }
      if data.payment != none and data.remittance != () {
        block(above: 0.8em, small(lines(data.remittance)))
      }
    }),
  )

  #for it in data.tables { listing(it) }
  #if data.notes != () { block(above: 1.4em, for note in data.notes { block(spacing: 0.6em, small(note)) }) }
  #for it in data.appendix { listing(it) }
]

#body(data)
#for page in data.more { pagebreak(); body(data + page) }
