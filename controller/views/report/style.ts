/** The page's one style sheet. Its hash is in the page's content security policy. */
export const STYLE = `
:root { color-scheme: light; --ink: #1b1f24; --soft: #555e68; --rule: #d3d8de; --good: #17663a; --warn: #8a5300; --bad: #b3261e }
* { box-sizing: border-box }
body { max-width: 68rem; margin: 0 auto; padding: 2rem 1.5rem; font: 14px/1.45 system-ui, sans-serif; color: var(--ink); background: #fff; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; margin: 0 }
h2 { font-size: 1.15rem; margin: 2rem 0 .6rem; padding-bottom: .25rem; border-bottom: 2px solid var(--ink); break-after: avoid }
h3 { font-size: 1rem; margin: 0 }
p, ul { margin: .4rem 0 }
code, svg text { font-family: ui-monospace, "DejaVu Sans Mono", Menlo, Consolas, monospace }
code { font-size: .92em }
small, .note, figcaption, footer, dt { color: var(--soft) }
small { display: block; font-size: .85em }
footer { margin-top: 2rem; font-size: .85em }
.verdict { margin: 1.2rem 0; padding: .6rem .9rem; font-size: 1.1rem; font-weight: 600; border: 2px solid; border-left-width: 10px }
.healthy, span.synchronised { color: var(--good) }
.at-risk, .warning h3, span.unsynchronised, span.holdover, span.inaccurate { color: var(--warn) }
.failing, .error h3, span.down { color: var(--bad) }
span.unsynchronised, span.holdover, span.inaccurate, span.down { font-weight: 700 }
td span, td code, .figure { white-space: nowrap }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(7.5rem, 1fr)); gap: .6rem; margin: 0 }
dl div { padding: .5rem .7rem; border: 1px solid var(--rule); break-inside: avoid }
dd { margin: 0; font-size: 1.25rem; font-weight: 600 }
dd small { font-size: .75rem; font-weight: 400 }
article { margin: .7rem 0; padding-left: .8rem; border-left: 4px solid var(--rule); break-inside: avoid }
.wide { overflow-x: auto }
table { width: 100%; margin: .5rem 0; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem .3rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--rule) }
th { font-size: .85em; color: var(--soft); white-space: nowrap; border-bottom-color: var(--ink) }
tr { break-inside: avoid }
td:first-child, #nodes td:nth-child(3) { min-width: 7rem }
.bar { margin-right: .4rem }
.bar rect { fill: var(--soft) }
.bar path { fill: none; stroke: #aab2bb }
figure { margin: 0; break-inside: avoid }
figcaption { display: flex; flex-wrap: wrap; gap: .2rem 1.4rem; font-size: .85em }
#topology { display: block; width: 100% }
.edge { fill: none; stroke: #7b858f; stroke-width: 1 }
.edge.selected { stroke: var(--ink); stroke-width: 2.6 }
.edge.unusable { stroke: var(--bad); stroke-width: 1.5; stroke-dasharray: 5 4 }
.box rect { fill: #f1f3f5; stroke: var(--soft) }
.box.synchronised rect { fill: #eef8f1; stroke: var(--good) }
.box.unsynchronised rect, .box.holdover rect, .box.inaccurate rect { fill: #fff6e3; stroke: var(--warn); stroke-width: 3 }
.box.down rect { fill: #fdeeed; stroke: var(--bad); stroke-width: 2; stroke-dasharray: 6 3 }
.box text { font-size: 11px; text-anchor: middle; fill: var(--ink) }
.box .name { font-size: 13px; font-weight: 700 }
@page { margin: 14mm }
@media print {
  body { max-width: none; padding: 0; font-size: 8.5pt }
  dl { grid-template-columns: repeat(5, 1fr) }
  dd { font-size: 1rem }
  .wide { overflow: visible }
  td:first-child, #nodes td:nth-child(3) { min-width: 5rem }
  #topology { max-height: 230mm }
}
`;
