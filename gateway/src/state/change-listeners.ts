/** Gets the ids of the records that changed, or nothing if any may have. */
type Listener = (ids: ReadonlySet<string> | undefined) => void | Promise<void>;

/** Lets a feature follow a collection of its own. A write is confirmed only after its listeners have run. */
export class ChangeListeners {
  readonly #listeners: [collection: string, listener: Listener][] = [];

  on(collection: string, listener: Listener): void {
    this.#listeners.push([collection, listener]);
  }

  /** Returns whether any listener ran. */
  async notify(idsIn: (collection: string) => ReadonlySet<string> | undefined): Promise<boolean> {
    const concerned = this.#listeners.filter(([collection]) => idsIn(collection)?.size !== 0);
    for (const [collection, listener] of concerned) await listener(idsIn(collection));
    return concerned.length > 0;
  }
}
