/** Lets a few jobs run at once; the others wait in the order that they came. */
export class Semaphore {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly permits: number) {}

  get idle(): boolean {
    return this.running === 0;
  }

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.running < this.permits) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await job();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}
