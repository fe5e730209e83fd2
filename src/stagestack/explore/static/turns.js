// What the user does takes effect in the order in which it was done, one step at a time. So Pin gets the case that was
// set before it, however slow the solve, and a refused value spoils nothing that follows.

import { tell } from "./calls.js";

export class Turns {
  /** `onBusy` is called whenever a step is added, and `onIdle` once none is left. */
  constructor(onBusy, onIdle) {
    Object.assign(this, { onBusy, onIdle, waiting: [], busy: false, refusal: null });
  }

  has(key) {
    return this.waiting.some((step) => step.key === key);
  }

  /** A step replaces the last that waits if they have the same `key`, so a quick drag queues nothing. */
  async add(run, key = Symbol()) {
    if (this.waiting.at(-1)?.key === key) this.waiting.pop();
    this.waiting.push({ key, run });
    this.onBusy();
    if (this.busy) return;
    this.busy = true;
    while (this.waiting.length) {
      try {
        await this.waiting.shift().run();
      } catch (error) {
        tell((this.refusal = error.message));
      }
    }
    Object.assign(this, { busy: false, refusal: null });
    this.onIdle();
  }

  /** A later change has gone through, so the user has seen past any that was refused. */
  forgetRefusal() {
    this.refusal = null;
  }

  /** Act on the case that has been set by now. If a value on the way to it is refused, say that it was `undone`. */
  withCase(act, undone) {
    this.add(() => (this.refusal ? tell(`${undone}: ${this.refusal}`) : act()));
  }
}
