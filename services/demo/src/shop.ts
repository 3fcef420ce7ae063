// A made-up shop and its audience. In each list, the commonest comes first.

export const ORIGIN = 'https://shop.example.com';

export interface Product {
  readonly path: string;
  readonly priceCents: number;
}

export const PRODUCTS: readonly Product[] = [
  { path: '/products/hand-trowel', priceCents: 1450 },
  { path: '/products/pruning-shears', priceCents: 2990 },
  { path: '/products/watering-can', priceCents: 2400 },
  { path: '/products/work-gloves', priceCents: 1195 },
  { path: '/products/hay-rake', priceCents: 4200 },
  { path: '/products/seed-tray', priceCents: 650 },
  { path: '/products/rubber-boots', priceCents: 5900 },
  { path: '/products/garden-hose', priceCents: 3475 },
  { path: '/products/wheelbarrow', priceCents: 11900 },
  { path: '/products/scythe', priceCents: 8900 },
];

export const LISTINGS = ['/collections/tools', '/collections/sale', '/search?q=rake', '/collections/clothing'];

export interface Source {
  readonly referrer?: string;
  readonly query?: string;
  /** Where its links lead. Without it, to the home page or to any product. */
  readonly landing?: string;
  /** Of leaving after the first page. */
  readonly bounceChance: number;
}

const GOOGLE = 'https://www.google.com/';
const INSTAGRAM = 'https://www.instagram.com/';

export const SOURCES: readonly Source[] = [
  { referrer: GOOGLE, bounceChance: 0.3 },
  { bounceChance: 0.2 },
  { referrer: GOOGLE, query: adQuery('google_ads', 'harvest_sale'), landing: LISTINGS[1], bounceChance: 0.25 },
  { referrer: INSTAGRAM, query: adQuery('instagram', 'garden_reel'), bounceChance: 0.6 },
  { query: '?utm_source=newsletter&utm_medium=email', bounceChance: 0.1 },
  { referrer: GOOGLE, query: adQuery('google_ads', 'rubber_boots'), landing: PRODUCTS[6].path, bounceChance: 0.2 },
  { referrer: 'https://blog.example.org/ten-tools-for-a-small-plot', landing: LISTINGS[0], bounceChance: 0.35 },
  { referrer: 'https://www.pinterest.com/', query: adQuery('pinterest', 'balcony_ideas'), bounceChance: 0.5 },
  { referrer: 'https://duckduckgo.com/', bounceChance: 0.3 },
];

function adQuery(source: string, campaign: string): string {
  return `?utm_source=${source}&utm_medium=cpc&utm_campaign=${campaign}`;
}

export const COUNTRIES = ['US', 'IN', 'GB', 'DE', 'BR', 'FR', 'CA', 'JP', 'AU', 'NL'];

export const DEVICES: readonly { readonly widthPx: number; readonly userAgent: string }[] = [
  {
    widthPx: 412,
    userAgent:
      'Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36',
  },
  {
    widthPx: 1920,
    userAgent:
      'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  },
  {
    widthPx: 393,
    userAgent:
      'Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1',
  },
  {
    widthPx: 1440,
    userAgent:
      'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Safari/605.1.15',
  },
  { widthPx: 1920, userAgent: 'Mozilla/5.0 (X11; Linux x86_64; rv:142.0) Gecko/20100101 Firefox/142.0' },
];

/** It follows links like anyone else, and the demo's pipeline filters it out. */
export const CRAWLER = {
  widthPx: 1024,
  userAgent: 'Mozilla/5.0 (compatible; ExampleBot/2.1; +https://example.org/bot)',
};

export interface Experiment {
  readonly id: string;
  readonly variations: readonly [control: string, treatment: string];
}

/** Shown on product pages. It works: see `ADD_TO_CART_CHANCE`. */
export const SHIPPING_OFFER: Experiment = { id: 'shipping_offer', variations: ['control', 'free_shipping'] };
export const ADD_TO_CART_CHANCE: Readonly<Record<string, number>> = { control: 0.12, free_shipping: 0.22 };

/** Shown on the home page. It makes no difference. */
export const HERO_IMAGE: Experiment = { id: 'hero_image', variations: ['control', 'meadow'] };
