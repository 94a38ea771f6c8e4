// Prints the `Page`s of render.py. Their strings are shown as they are and never evaluated.
#let data = json(bytes(sys.inputs.page))
#let ink = rgb("#17385a")
#let quiet = rgb("#555c64")
#let rule = 0.4pt + rgb("#c4ccd4")
#let wash = rgb("#eef3f8")
#let alert = rgb("#9a2a12")

#set document(title: data.pages.at(0).title + " " + data.pages.at(0).reference, author: data.utility.join(" ", default: ""), date: none)
#set text(
  font: ("Libertinus Serif", "DejaVu Sans Mono"),
  size: 10pt,
  lang: "en",
  number-width: "tabular",
  ligatures: false,
)
#set par(leading: 0.5em)
#let (side, head) = (16mm, 14mm)
#set page(paper: data.paper, margin: (x: side, top: head, bottom: 17mm))
#show heading: set text(11.5pt, fill: ink)
#show heading: set block(above: 1.2em, below: 0.6em)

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
  if cell.note != none { block(above: 0.4em, small(cell.note)) }
}

#let listing(it) = block(breakable: not it.whole, above: 1.2em, {
  heading(it.title)
  set text(if it.dense { 9pt } else { 10pt })
  set table.cell(breakable: false)
  let last = it.rows.len()
  table(
    columns: it.columns.map(column => if column.share > 0 { column.share * 1fr } else { auto }),
    align: (x, y) => (
      (if it.columns.at(x).right { right } else { left }) + (if y == 0 { bottom } else { top })
    ),
    inset: (x: 5pt, y: if it.dense { 3.4pt } else { 4pt }),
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

#let pairs = grid.with(columns: (1fr, auto), align: (left, right), column-gutter: 0.8em, row-gutter: 0.65em)

// Folded in three, this shows in a #10 envelope's window however the sheet slides. The window is
// 4 1/2 by 1 1/8 inches, 7/8 from the left and 1/2 from the bottom. Nothing else may come near.
#let panel = 11in / 3
#let window(texts) = place(top + left, dx: 1in - side, dy: 2.52in - head, {
  let size = if texts.len() > 4 { 8.6pt } else { 10pt }
  set text(size)
  for (row, words) in texts.enumerate() {
    place(dy: row * size * 1.1, context {
      let width = measure(words).width
      let fit = if width > 3.25in { 3.25in / width } else { 1 }
      scale(x: fit * 100%, origin: left, box(width: width + 1pt, words))
    })
  }
})

#let sender = {
  text(15pt, weight: "bold", fill: ink, lines(data.utility))
  if data.address + data.contact != () {
    block(above: 0.7em, text(9pt, fill: quiet, lines(data.address + data.contact)))
  }
}

#let amounts(it) = block(width: 100%, fill: wash, inset: 8pt, radius: 2pt, {
  let (..parts, total) = it.account.map(((label, amount)) => (label, signed(amount)))
  if parts != () {
    pairs(..parts.flatten())
    block(spacing: 0.7em, line(length: 100%, stroke: 0.6pt + ink))
  }
  text(12pt, weight: "bold", fill: ink, pairs(..total))
  if it.payment != none { block(above: 0.9em, text(9pt, it.payment)) }
})

#let chart(it) = {
  let tones = (now: ink, past: rgb("#8fa6bd"), part: rgb("#d5dee8"))
  text(9pt, weight: "bold", fill: ink, it.title)
  block(above: 0.4em, grid(
    columns: (1fr,) * it.bars.len(),
    rows: (21mm, auto),
    align: center + bottom,
    row-gutter: 3pt,
    ..it.bars.map(bar => stack(
      spacing: 2pt,
      box(width: 14mm, text(6pt, fill: quiet, bar.figure)),
      rect(width: 72%, height: 17mm * bar.height / 1000, fill: tones.at(bar.tone), inset: 0pt),
    )),
    grid.hline(stroke: rule),
    ..it.bars.map(bar => text(7pt, fill: quiet, bar.label)),
  ))
  if it.note != none { block(above: 0.6em, text(7.5pt, fill: quiet, it.note)) }
}

#let stub(it) = place(bottom, float: true, clearance: 1em, {
  line(length: 100%, stroke: (paint: quiet, thickness: 0.6pt, dash: "dashed"))
  block(above: 0.5em, below: 1em, small[Please detach this part and return it with your payment.])
  let (..parts, total) = it.details
  grid(
    columns: (1fr, 1fr, 66mm),
    align: top,
    column-gutter: 1.5em,
    { small[Pay to]; linebreak(); lines(if data.remittance == () { data.utility + data.address } else { data.remittance }) },
    { small[From]; linebreak(); it.payer },
    pairs(
      ..parts.map(((label, value)) => (text(fill: quiet, label), value)).flatten(),
      ..total.map(strong),
      grid.cell(align: horizon, text(fill: quiet)[Amount enclosed]), box(width: 28mm, height: 6mm, stroke: 0.5pt + quiet),
    ),
  )
})

#for (number, it) in data.pages.enumerate() {
  let (end, is_posted) = (label("end-" + str(number)), it.mail_to != ())
  set page(
    background: if it.caution != none {
      rotate(-35deg, text(120pt, weight: "bold", fill: rgb("#f6ebe8"), "DRAFT"))
    } else if is_posted {
      context if counter(page).get() == (1,) { place(top + left, dx: 5mm, dy: panel, line(length: 4mm, stroke: 0.5pt + quiet)) }
    },
    footer: context text(8pt, fill: quiet, grid(
      columns: (1fr, auto),
      column-gutter: 2em,
      (it.title, it.reference).join(" · "),
      [Page #counter(page).display() of #counter(page).at(end).first()],
    )),
  )
  pagebreak(weak: true)
  counter(page).update(1)
  if it.stub != none { stub(it.stub) }
  grid(
    columns: (1fr, 61mm),
    column-gutter: 2em,
    if is_posted { block(height: panel - head - 2mm, { sender; window(it.mail_to) }) } else {
      sender
      block(above: 1.8em, small(it.addressee.at(0)))
      block(above: 0.6em, text(13pt, weight: "bold", it.addressee.at(1)))
    },
    {
      align(right, {
        text(18pt, weight: "bold", fill: ink, it.title)
        block(above: 0.7em, text(11pt, it.reference))
      })
      amounts(it)
    },
  )
  block(spacing: 0.8em, line(length: 100%, stroke: 1.2pt + ink))
  if it.caution != none {
    block(width: 100%, inset: 7pt, stroke: 0.8pt + alert, text(weight: "bold", fill: alert, it.caution))
  }
  let details = grid(
    columns: (auto, 1fr),
    column-gutter: 1em,
    row-gutter: 0.55em,
    ..it.details.map(((label, value)) => (text(fill: quiet, label), value)).flatten(),
  )
  if it.chart == none { details } else { grid(columns: (1fr, 86mm), column-gutter: 1.5em, details, chart(it.chart)) }
  for each in it.tables { listing(each) }
  if it.notes != () { block(above: 1.2em, for note in it.notes { block(spacing: 0.6em, small(note)) }) }
  for each in it.appendix { listing(each) }
  [#metadata(none)#end]
}
