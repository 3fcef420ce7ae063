export { DemoTraffic } from './demo-traffic';
export { startShop } from './start-shop';
