// A panel of the reports, drawn by Plotly.
import { make } from "./dom.js";

const DASHES = { dashed: "dash", dotted: "dot" };
const MODES = { points: "markers", crosses: "markers", greyed: "markers", bars: "markers", joined: "lines+markers" };
const SYMBOLS = { points: "circle-open", crosses: "x-thin-open" };

// Plotly reads a little HTML in its texts.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wrapped = (text) => literal(text).replace(/(.{40,}?) /g, "$1<br>");

// One closed shape for each stretch without a gap.
function bandOf({ x, y, band, colour }, isLog) {
  const shape = { x: [], y: [] };
  let stretch = [];
  for (let k = 0; k <= x.length; k++) {
    if (k < x.length && y[k] !== null && band[k] !== null) {
      stretch.push(k);
    } else if (stretch.length) {
      const back = [...stretch].reverse();
      const lower = (row) => (isLog ? Math.max(y[row] - band[row], y[row] / 10) : y[row] - band[row]);
      shape.x.push(...stretch.map((row) => x[row]), ...back.map((row) => x[row]), null);
      shape.y.push(...stretch.map((row) => y[row] + band[row]), ...back.map(lower), null);
      stretch = [];
    }
  }
  return { ...shape, mode: "none", fill: "toself", fillcolor: `${colour}33`, hoverinfo: "skip", showlegend: false };
}

function tracesOf(series, number, isLog) {
  const { label, x, y, band, style, colour, notes } = series;
  const trace = {
    x, y, meta: number, name: literal(label), showlegend: Boolean(label), legendgroup: `${number}`,
    mode: MODES[style] || (x.length > 1 ? "lines" : "markers"),
    line: { color: colour, dash: DASHES[style], width: style === "joined" ? 1.2 : 2 },
    marker: { color: colour, symbol: SYMBOLS[style] || "circle", size: style === "joined" ? 4 : style === "crosses" ? 8 : 6 },
    text: notes?.map(wrapped),
    hovertemplate: `%{x:.4~g}, %{y:.4~g}${notes ? "<br>%{text}" : ""}<extra>%{fullData.name}</extra>`,
  };
  if (style === "bars") return [{ ...trace, error_y: { array: band, color: colour, width: 0 } }];
  return band ? [{ ...bandOf(series, isLog), legendgroup: `${number}` }, trace] : [trace];
}

const axisOf = ({ title, is_log, range, ticks }) => ({
  dtick: ticks ?? undefined, minorloglabels: "complete",
  title: { text: literal(title), standoff: 8 }, type: is_log ? "log" : "linear", range: range ?? undefined,
  exponentformat: "power", automargin: true, gridcolor: "#e9edf1", zeroline: false,
  showline: true, linecolor: "#aab4be", ticks: "outside", tickcolor: "#aab4be",
});

// The stretches of each curve that a selection holds, as its number and their two ends in SI.
function spansOf(points, scale) {
  const spans = [];
  points.forEach((point, k) => {
    const before = points[k - 1];
    if (before?.curveNumber === point.curveNumber && before.pointIndex + 1 === point.pointIndex) spans.at(-1)[2] = point.x * scale;
    else spans.push([point.data.meta, point.x * scale, point.x * scale]);
  });
  return spans;
}

// With onSelect, dragging picks readings; without, it zooms.
export function figureOf(plot, onSelect) {
  const label = plot.caption || `${plot.y.title} against ${plot.x.title}`;
  const area = make("div", { className: "plot", role: "img", "aria-label": label });
  area.draw = async () => {
    const traces = plot.series.flatMap((series, number) => tracesOf(series, number, plot.y.is_log));
    await Plotly.newPlot(area, traces, {
      xaxis: axisOf(plot.x), yaxis: axisOf(plot.y), dragmode: onSelect ? "select" : "zoom", hovermode: "closest",
      margin: { l: 56, r: 12, t: 26, b: 40 }, font: { family: "system-ui, sans-serif", size: 12, color: "#22303c" },
      showlegend: traces.some((trace) => trace.showlegend), hoverlabel: { namelength: -1 },
      legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
    }, {
      responsive: true, displaylogo: false, showTips: false,
      modeBarButtons: [[...(onSelect ? ["select2d"] : []), "zoom2d", "pan2d", "resetScale2d"]],
    });
    if (onSelect) area.on("plotly_selected", (event) => event?.points.length && onSelect(spansOf(event.points, plot.x_scale)));
  };
  const caption = plot.caption && make("figcaption", {}, make("b", {}, plot.caption), make("span", { className: "quiet" }, plot.note));
  return make("figure", {}, caption, area);
}

// Once they are on the page and have a size. One a frame, so that the first shows at once.
export async function drawPlots(element) {
  for (const area of element.querySelectorAll(".plot")) {
    if (!area.isConnected || area.isDrawn) continue;
    area.isDrawn = true;
    await area.draw();
    await new Promise((resolve) => setTimeout(resolve));
  }
}
