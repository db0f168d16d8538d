// What the uPlot charts have in common.

export const BLUE = "#0b62b0";
export const ORANGE = "#b34e00";
export const GREY = "#566273";

const charts = new WeakMap();
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const chart = charts.get(target);
    if (target.clientWidth && target.clientWidth !== chart.width) chart.setSize({ width: target.clientWidth, height: chart.height });
  }
});

/** An axis in the page's style. */
export const axis = (options) => ({
  stroke: GREY,
  font: `11px ${getComputedStyle(document.body).fontFamily}`,
  grid: { stroke: "#e9ecf1", width: 1 },
  ticks: { show: false },
  gap: 4,
  ...options,
});

/** A scale that starts at zero. */
export const fromZero = (least) => ({ range: (_chart, _low, high) => [0, Math.max(1.1 * high, least)] });

/**
 * Draws a chart in place of the container's last, and keeps it as wide as the container.
 * @param {HTMLElement} container
 * @param {object} options uPlot's
 * @param {(number | null)[][]} data
 * @param {{from: number, to: number, colour: string}[]} shades spans of the x axis to colour
 */
export function drawChart(container, options, data, shades) {
  const shade = (chart) => {
    const { ctx, bbox } = chart;
    const x = (value) => Math.min(Math.max(chart.valToPos(value, "x", true), bbox.left), bbox.left + bbox.width);
    ctx.save();
    for (const { from, to, colour } of shades) {
      ctx.fillStyle = colour;
      ctx.fillRect(x(from), bbox.top, x(to) - x(from), bbox.height);
    }
    ctx.restore();
  };
  charts.get(container)?.destroy();
  const common = { width: container.clientWidth || 300, cursor: { y: false, drag: { x: false } }, hooks: { drawClear: [shade] } };
  charts.set(container, new uPlot({ ...common, ...options }, data, container));
  resizer.observe(container);
}
