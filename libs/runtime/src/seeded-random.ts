/** Marsaglia's 32-bit xorshift: quick, repeatable, and good enough for made-up traffic. */
export class SeededRandom {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x9e3779b1) || 1; // Zero would stay zero.
  }

  /** Above 0 and below 1. */
  fraction(): number {
    return this.word() / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  /** The wait for something that is as likely at one moment as at any other. */
  exponential(mean: number): number {
    return -mean * Math.log(this.fraction());
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** Early items come up more often than late ones, as best sellers do. */
  pickPopular<T>(items: readonly T[]): T {
    return items[Math.floor(this.fraction() ** 2 * items.length)];
  }

  /** Eight hexadecimal digits for each word. */
  hex(words: number): string {
    return Array.from({ length: words }, () => this.word().toString(16).padStart(8, '0')).join('');
  }

  private word(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return this.state >>> 0;
  }
}
