import { createHash } from 'node:crypto';

/** Numbers that depend on nothing but the key, so that a seed gives the same faults on any machine. */
export class Random {
  readonly #key: string;
  #draws = 0;

  constructor(key: string) {
    this.#key = key;
  }

  between(least: number, most: number): number {
    const bits = createHash('sha256').update(`${this.#key}/${this.#draws++}`).digest().readUInt32BE();
    return least + (bits / 2 ** 32) * (most - least);
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.between(0, choices.length))];
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, place: this.between(0, 1) }))
      .toSorted((a, b) => a.place - b.place)
      .map(({ item }) => item);
  }
}
