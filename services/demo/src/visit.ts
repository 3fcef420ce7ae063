import type { SeededRandom } from '@windrow/runtime';
import * as shop from './shop';
import * as layout from './shop-layout';

const MAX_PAGES = 12;
const LEAVE_CHANCE = 0.25;
/** The checkout's form is hard to fill in on a phone, which the funnel shows. */
const PAY_CHANCE = { onPhone: 0.55, otherwise: 0.85 };
const MEAN_THINK_MS = 2_500;
const MAX_SCATTER_PX = 140;
const CRAWLER_CHANCE = 0.03;

export interface Visitor {
  readonly uuid: string;
  readonly country: string;
  readonly device: (typeof shop.DEVICES)[number];
  /** By experiment. A visitor who returns sees the same ones. */
  readonly variations: Map<shop.Experiment, string>;
}

export interface ShopEvent {
  readonly event: 'page_view' | 'click' | 'exposure' | 'conversion';
  readonly timeMs: number;
  readonly fields: Readonly<Record<string, string | number | undefined>>;
}

export function newVisitor(random: SeededRandom): Visitor {
  return {
    uuid: random.hex(4).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-a$4-'),
    country: random.pickPopular(shop.COUNTRIES),
    device: random.chance(CRAWLER_CHANCE) ? shop.CRAWLER : random.pickPopular(shop.DEVICES),
    variations: new Map(),
  };
}

/** One session, played out from its start: a visitor lands, browses, and leaves or buys. */
export class Visit {
  /** In time order. */
  readonly events: ShopEvent[] = [];
  private readonly sessionId: string;
  private url: string | undefined;
  private referrer: string | undefined;
  /** The last exposure. Later events carry it, so that tables can be grouped by variation. */
  private exposure: { experiment_id: string; variation: string } | undefined;

  constructor(
    private readonly random: SeededRandom,
    private readonly visitor: Visitor,
    private timeMs: number,
  ) {
    this.sessionId = random.hex(2);
    const { referrer, query = '', landing = this.anyLanding(), bounceChance } = random.pickPopular(shop.SOURCES);
    this.url = referrer;
    const product = shop.PRODUCTS.find(({ path }) => path === landing);
    this.view(landing + query, landing === '/' ? shop.HERO_IMAGE : product && shop.SHIPPING_OFFER);
    if (random.chance(bounceChance) || (product && this.buy(product))) return;

    for (let pages = 1; pages < MAX_PAGES; pages++) {
      if (random.chance(0.4)) this.view(random.pickPopular(shop.LISTINGS));
      else if (this.viewProduct()) return;
      if (random.chance(LEAVE_CHANCE)) return;
    }
  }

  private anyLanding(): string {
    return this.random.chance(0.6) ? '/' : this.random.pickPopular(shop.PRODUCTS).path;
  }

  /** Returns whether the visit ended in a purchase. */
  private viewProduct(): boolean {
    const product = this.random.pickPopular(shop.PRODUCTS);
    this.view(product.path, shop.SHIPPING_OFFER);
    return this.buy(product);
  }

  /** Goes from a product's page as far towards paying as the visitor cares to, and returns whether they paid. */
  private buy(product: shop.Product): boolean {
    const { random } = this;
    if (!random.chance(shop.ADD_TO_CART_CHANCE[this.variationOf(shop.SHIPPING_OFFER)])) return false;
    this.view('/cart');
    if (!random.chance(0.7)) return false;
    this.view('/checkout');
    const isPhone = this.visitor.device.userAgent.includes('Mobile');
    if (!random.chance(isPhone ? PAY_CHANCE.onPhone : PAY_CHANCE.otherwise)) return false;
    const revenue = (product.priceCents * random.pickPopular([1, 1, 2, 3])) / 100;
    this.emit('conversion', { goal_id: 'purchase', revenue });
    return true;
  }

  private view(path: string, experiment?: shop.Experiment): void {
    this.referrer = this.url;
    this.url = shop.ORIGIN + path;
    if (experiment) this.expose(experiment);
    this.emit('page_view');
    for (let clicks = 1 + this.random.below(3); clicks > 0; clicks--) this.click(path.split('?')[0]);
    this.timeMs += 150 + this.random.below(400); // The next page loads.
  }

  private expose(experiment: shop.Experiment): void {
    if (this.exposure?.experiment_id === experiment.id) return;
    this.exposure = { experiment_id: experiment.id, variation: this.variationOf(experiment) };
    this.emit('exposure');
  }

  private variationOf(experiment: shop.Experiment): string {
    const variation = this.visitor.variations.get(experiment) ?? this.random.pick(experiment.variations);
    this.visitor.variations.set(experiment, variation);
    return variation;
  }

  /** Its `time_spent` is the seconds since the visitor last did anything. */
  private click(path: string): void {
    const { random } = this;
    const thinkMs = 500 + Math.round(random.exponential(MEAN_THINK_MS));
    this.timeMs += thinkMs;
    const target = random.pickPopular(layout.targetsOn(path));
    const [left, top, width, height] = target;
    const pageWidth = Math.max(this.visitor.device.widthPx, layout.LEAST_PAGE_WIDTH_PX);
    const nearMiddleOf = (sizePx: number): number =>
      sizePx / 2 +
      (Math.min(sizePx, MAX_SCATTER_PX) * (random.fraction() + random.fraction() + random.fraction() - 1.5)) / 3;
    this.emit('click', {
      x: Math.round((pageWidth - layout.CONTENT_WIDTH_PX) / 2 + left + nearMiddleOf(width)),
      y: Math.round(top + nearMiddleOf(height)),
      page_width: pageWidth,
      time_spent: Math.round(thinkMs / 1000),
    });
    if (target === layout.SUBSCRIBE) this.emit('conversion', { goal_id: 'subscribe' });
  }

  private emit(event: ShopEvent['event'], details: ShopEvent['fields'] = {}): void {
    const { uuid, country, device } = this.visitor;
    const fields = {
      event_id: this.random.hex(2),
      uuid,
      session_id: this.sessionId,
      url: this.url,
      referrer: this.referrer,
      user_agent: device.userAgent,
      country,
      // A conversion that named an experiment would count in that one only, and never in the other.
      ...(event !== 'conversion' && this.exposure),
      ...details,
    };
    this.events.push({ event, timeMs: this.timeMs, fields });
  }
}
