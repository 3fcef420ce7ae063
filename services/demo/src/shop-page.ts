import * as shop from './shop';
import * as layout from './shop-layout';

/** Line drawings on a square of 100, for the first products. */
const DRAWINGS = [
  'M50 8C34 24 33 44 42 56h16c9-12 8-32-8-48zM50 34v32M45 66h10v22a5 5 0 0 1-10 0z',
  'M50 50C36 38 36 20 46 8l8 36M50 50c14-8 18-22 14-34L50 40M50 50 32 90M50 50l18 40M43 68h14',
  'M36 40h36l4 44H32zM35 56 14 34M34 72 10 38M6 40l12-12M72 46c22-4 22 28 3 28M42 40c0-18 24-18 24 0',
  'M36 76 20 50c-3-7 5-10 9-4l6 8V22c0-6 9-6 9 0v22-28c0-6 9-6 9 0v28-24c0-6 9-6 9 0v26-16c0-6 9-6 9 0v30l-5 16M34 76h34v14H34z',
];
const FIELD =
  'M4 60h92M30 60 6 88M43 60 34 88M57 60l9 28M70 60l24 28M32 60a18 18 0 0 1 36 0M50 22v10M24 34l7 7M76 34l-7 7';

const STYLE = `
  * { box-sizing: border-box; margin: 0 }
  body { min-width: ${layout.LEAST_PAGE_WIDTH_PX}px; background: #fbfaf6; color: #26301f; font: 15px/1.4 Helvetica, Arial, sans-serif }
  main { position: relative; width: ${layout.CONTENT_WIDTH_PX}px; height: 800px; margin: auto }
  main > * { position: absolute; border-radius: 10px }
  a { color: inherit; text-decoration: none }
  h1, .brand { font: 40px/1.15 Georgia, serif }
  .brand { font-size: 24px; line-height: 36px; white-space: nowrap }
  .link, .button { display: grid; place-items: center }
  .button { border: 0; background: #3d5a2c; color: white; font: inherit; font-weight: bold; cursor: pointer }
  .panel { background: #ebefe0; padding: 32px }
  .hero { padding: 56px 440px 0 48px }
  .hero p { margin-top: 12px; font-size: 17px }
  .card { padding: 16px; background: white; border: 1px solid #e4e2d6 }
  .card svg { height: 150px; padding: 16px; margin-bottom: 12px }
  .card span { float: right }
  svg { display: block; width: 100%; height: 100%; fill: none; stroke: #5b7747; stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
  footer { top: 752px; color: #646b5c }
  footer a { text-decoration: underline }`;

interface Content {
  readonly title: string;
  readonly text: string;
  readonly action: readonly [label: string, path: string];
  readonly drawing?: string;
  readonly experiment?: shop.Experiment;
}

export interface ShopAddresses {
  readonly collectorUrl: string;
  readonly dashboardUrl: string;
}

/** The HTML of a page, or undefined if the shop has none at that path. So nothing of a request reaches the HTML. */
export function shopPage(path: string, { collectorUrl, dashboardUrl }: ShopAddresses): string | undefined {
  const content = contentOf(path);
  if (content === undefined) return undefined;
  const { title, text, action, drawing = FIELD, experiment } = content;
  const menu = shop.LISTINGS.filter((listing) => listing.startsWith('/collections/')).map(
    (listing, index) => `<a class="link" href="${listing}" ${at(layout.MENU[index])}>${nameOf(listing)}</a>`,
  );
  const cards = layout.CARDS.map((box, index) => {
    const product = shop.PRODUCTS[index];
    const label = `<span>${priceOf(product)}</span><b>${nameOf(product.path)}</b>`;
    return `<a class="card" href="${product.path}" ${at(box)}>${svgOf(DRAWINGS[index])}${label}</a>`;
  });
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=${layout.LEAST_PAGE_WIDTH_PX}">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${STYLE}</style>
<main>
  <a class="brand" href="/" ${at(layout.BRAND)}>Plot &amp; Furrow</a>
  ${menu.join('')}
  <a class="link" href="/cart" ${at(layout.CART)}><b>Cart</b></a>
  <div class="panel hero" ${at(layout.HERO)}><h1>${title}</h1><p>${text}</p></div>
  <a class="button" id="action" href="${action[1]}" ${at(layout.ACTION)}>${action[0]}</a>
  <div ${at(layout.PICTURE)}>${svgOf(drawing)}</div>
  ${cards.join('')}
  <div class="panel" ${at(layout.NEWSLETTER)}><b>The almanac.</b> What to sow and what to sharpen, once a month.</div>
  <button class="button" id="subscribe" ${at(layout.SUBSCRIBE)}>Subscribe</button>
  <footer>A made-up shop. Click anywhere, then find your clicks on
    <a href="${dashboardUrl}/#/heatmap?page=${encodeURIComponent(path)}" target="_blank">this page's heatmap</a>.</footer>
</main>
<script src="${collectorUrl}/windrow.js"></script>
<script>
  const experiment = ${JSON.stringify(experiment ?? null)};
  if (experiment) {
    localStorage[experiment.id] ??= experiment.variations[Math.floor(Math.random() * 2)];
    window.windrow?.exposure(experiment.id, localStorage[experiment.id]);
  }
  document.getElementById('subscribe').onclick = ({ target }) => {
    window.windrow?.conversion('subscribe');
    target.textContent = 'Subscribed';
  };
  document.getElementById('action').onclick = () => {
    if (location.pathname === '/checkout') window.windrow?.conversion('purchase', { revenue: 14.5 });
  };
</script>`;
}

function contentOf(path: string): Content | undefined {
  const [first] = shop.PRODUCTS;
  const index = shop.PRODUCTS.findIndex((product) => product.path === path);
  if (index >= 0) {
    const text = `${priceOf(shop.PRODUCTS[index])}. Made to be mended, and sent within two days.`;
    const action = ['Add to cart', '/cart'] as const;
    return { title: nameOf(path), text, action, drawing: DRAWINGS[index], experiment: shop.SHIPPING_OFFER };
  }
  if (shop.LISTINGS.some((listing) => listing.split('?')[0] === path)) {
    return { title: nameOf(path), text: 'What other gardeners chose this week.', action: ['Best seller', first.path] };
  }
  const order = { text: `${nameOf(first.path)}, ${priceOf(first)}.`, drawing: DRAWINGS[0] };
  if (path === '/cart') return { title: 'Your cart', ...order, action: ['Check out', '/checkout'] };
  if (path === '/checkout') return { title: 'Checkout', ...order, action: ['Pretend to pay', '/'] };
  if (path !== '/') return undefined;
  return {
    title: 'Good tools for a small plot',
    text: 'Forged steel and ash, for many harvests.',
    action: ['Shop the tools', shop.LISTINGS[0]],
    experiment: shop.HERO_IMAGE,
  };
}

function at([left, top, width, height]: layout.Box): string {
  return `style="left: ${left}px; top: ${top}px; width: ${width}px; height: ${height}px"`;
}

function svgOf(drawing: string): string {
  return `<svg viewBox="0 0 100 100" aria-hidden="true"><path d="${drawing}"/></svg>`;
}

function nameOf(path: string): string {
  const words = path.slice(path.lastIndexOf('/') + 1).replaceAll('-', ' ');
  return words[0].toUpperCase() + words.slice(1);
}

function priceOf({ priceCents }: shop.Product): string {
  return `$${(priceCents / 100).toFixed(2)}`;
}
