// The layout of every PDF. `doc` is a Document of pdf_file.py. Its strings are only ever shown, never evaluated.

#let doc = json(bytes(sys.inputs.document))
#let (accent, muted, hairline) = (rgb("#17694f"), luma(85), 0.4pt + luma(200))

#set document(title: doc.title)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en")
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 17mm, bottom: 20mm),
  footer: context {
    set text(size: 8pt, fill: muted)
    let pages = counter(page).final().first()
    grid(columns: (1fr, auto), gutter: 1em, doc.footer, if pages > 1 [Page #counter(page).display() of #pages])
  },
)
#set par(leading: 0.5em, spacing: 0.8em)
#show heading: set block(above: 1.2em, below: 0.6em)
#show heading: set text(size: 0.85em, fill: accent)
// A long name with no spaces may break anywhere, or it would run off the page.
#show regex("[A-Za-z0-9_./:=&%-]{40,}"): word => word.text.clusters().map(box).join()

#let draw-table(it) = {
  let has-bars = it.bars != none
  let bar(share) = box(width: 100% * calc.clamp(share, 0, 1), height: 0.65em, fill: accent)
  let bold(cells) = cells.map(strong) + if has-bars { ([],) }
  let widths = it.header.map(_ => auto)
  let last-text = range(widths.len()).rev().find(i => i not in it.numeric)
  if last-text != none { widths.at(last-text) = 1fr }
  table(
    columns: widths + if has-bars { (25%,) },
    align: (x, _) => if x in it.numeric { right } else { left },
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { hairline }),
    inset: (x: 0.55em, y: 0.35em),
    table.header(..bold(it.header)),
    ..it.rows.enumerate().map(((i, row)) => row + if has-bars { (bar(it.bars.at(i)),) }).flatten(),
    ..if it.total != none { bold(it.total) },
  )
}

#let draw-figure((label, value, note)) = stack(
  spacing: 0.6em,
  text(fill: muted, label),
  text(size: 1.8em, weight: "bold", value),
  text(fill: muted, note),
)

#let draw-columns(it) = block(breakable: false, above: 1.2em, {
  let pale = accent.lighten(60%)
  let hatched = tiling(size: (4pt, 4pt), line(start: (0pt, 4pt), end: (4pt, 0pt), stroke: 0.7pt + accent))
  let fills = (plain: pale, strong: accent, hatched: hatched)
  let column(each) = stack(
    spacing: 0.3em,
    each.text,
    rect(width: 70%, height: 6em * calc.clamp(each.share, 0, 1), fill: fills.at(each.style)),
  )
  text(fill: muted, it.caption)
  set text(size: 0.85em)
  grid(
    columns: it.columns.map(_ => 1fr),
    align: center + bottom,
    ..it.columns.map(column),
    grid.hline(stroke: 0.6pt),
    ..it.columns.map(each => grid.cell(align: center + top, inset: (top: 0.4em), each.label)),
  )
})

#let draw = (
  Heading: it => heading(it.text),
  Paragraph: it => par(it.text),
  Bullets: it => list(..it.items),
  Notice: it => if it.items.len() > 0 {
    block(width: 100%, inset: 0.7em, fill: rgb("#fdf4e0"), stroke: (left: 2pt + rgb("#a86400")), {
      strong(it.title)
      list(..it.items)
    })
  },
  Headlines: it => block(
    inset: 0.9em,
    fill: rgb("#edf5f1"),
    grid(columns: it.items.map(_ => 1fr), gutter: 1em, ..it.items.map(draw-figure)),
  ),
  Facts: it => grid(
    columns: (auto, 1fr),
    column-gutter: 1.2em,
    row-gutter: 0.55em,
    ..it.items.map(((label, value)) => (text(fill: muted, label), value)).flatten(),
  ),
  TextTable: draw-table,
  ColumnChart: draw-columns,
)

#let body(size) = {
  set text(size: size)
  block(below: 0.8em, text(size: 2em, weight: "bold", doc.title))
  block(below: 1.1em, text(size: 1.2em, fill: muted, doc.subtitle))
  for each in doc.blocks { draw.at(each.type)(each) }
}

#let sizes = (10.5pt, 9.5pt, 8.75pt, 8pt, 7.5pt)
#if doc.one_page {
  layout(area => {
    let size = sizes.find(size => measure(body(size), width: area.width).height <= area.height)
    body(if size == none { sizes.at(1) } else { size })
  })
} else { body(sizes.first()) }
