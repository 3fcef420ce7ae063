// Where things are on every page of the shop. The page is drawn from this, and made-up visitors aim by it.

/** The content is centred. A narrower screen shows the least width, scaled down. */
export const CONTENT_WIDTH_PX = 960;
export const LEAST_PAGE_WIDTH_PX = 1040;

/** In pixels from the top left of the content. */
export type Box = readonly [left: number, top: number, width: number, height: number];

export const BRAND: Box = [0, 20, 170, 36];
export const MENU: readonly Box[] = [640, 720, 800].map((left) => [left, 20, 72, 36]);
export const CART: Box = [888, 20, 72, 36];
export const HERO: Box = [0, 76, 960, 300];
export const ACTION: Box = [48, 276, 190, 48];
export const PICTURE: Box = [560, 106, 340, 240];
export const CARDS: readonly Box[] = [0, 245, 490, 735].map((left) => [left, 400, 225, 220]);
export const NEWSLETTER: Box = [0, 644, 960, 88];
export const SUBSCRIBE: Box = [788, 666, 140, 44];

/** What is clicked on a page, the commonest first. */
export function targetsOn(path: string): readonly Box[] {
  if (path === '/') return [ACTION, CARDS[0], CARDS[1], MENU[0], MENU[1], CARDS[2], CARDS[3], SUBSCRIBE, CART];
  if (path.startsWith('/products/')) return [PICTURE, ACTION, CARDS[0], BRAND, CARDS[1], MENU[0], CART];
  if (path === '/cart' || path === '/checkout') return [ACTION, ACTION, CART, BRAND];
  return [...CARDS, MENU[1], MENU[2], BRAND];
}
