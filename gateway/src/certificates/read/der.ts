import forge from "node-forge";

const { asn1 } = forge;

/** A value in DER or BER. Every accessor throws if the value has another shape. */
export class Der {
  readonly #node: forge.asn1.Asn1;

  private constructor(node: forge.asn1.Asn1) {
    this.#node = node;
  }

  static parse(bytes: Buffer): Der {
    // Bit strings stay opaque, so that a certificate is written back with the bytes that were signed.
    const options = { strict: true, parseAllBytes: false, decodeBitStrings: false };
    return new Der(Reflect.apply(asn1.fromDer, asn1, [bytes.toString("latin1"), options]));
  }

  get items(): Der[] {
    const { value } = this.#node;
    if (typeof value === "string") throw new TypeError("Not a constructed value");
    return value.map((node) => new Der(node));
  }

  at(...path: number[]): Der {
    return path.reduce<Der>((parent, index) => {
      const item = parent.items[index];
      if (!item) throw new TypeError("No such item");
      return item;
    }, this);
  }

  is(type: keyof typeof asn1.Type): boolean {
    return this.#node.tagClass === asn1.Class.UNIVERSAL && this.#node.type === asn1.Type[type];
  }

  isTagged(tag: number): boolean {
    return this.#node.tagClass === asn1.Class.CONTEXT_SPECIFIC && Number(this.#node.type) === tag;
  }

  /** The content of a primitive value, or of a string that BER has cut into pieces. */
  get bytes(): Buffer {
    const { value } = this.#node;
    return typeof value === "string"
      ? Buffer.from(value, "latin1")
      : Buffer.concat(this.items.map((item) => item.bytes));
  }

  get oid(): string {
    if (!this.is("OID")) throw new TypeError("Not an object identifier");
    return asn1.derToOid(forge.util.createBuffer(this.bytes.toString("latin1")));
  }

  /** Read as unsigned. One too large for a number is Infinity. */
  get integer(): number {
    if (!this.is("INTEGER")) throw new TypeError("Not an integer");
    return this.bytes.reduce((sum, byte) => sum * 256 + byte, 0);
  }

  get encoded(): Buffer {
    return Buffer.from(asn1.toDer(this.#node).getBytes(), "latin1");
  }
}
