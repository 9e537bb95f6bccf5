import { hash, pbkdf2Sync, scryptSync } from "node:crypto";
import { UnreadableCertificate } from "./unreadable.ts";

/** Rounds of hashing for one upload. It admits the 600,000 of a carefully made key, and Java's older key stores. */
const MAX_ROUNDS = 700_000;
/** The older schemes loop in JavaScript, where a round costs more. */
const OLD_ROUND_COST = 2;

export interface Digest {
  name: string;
  size: number;
  blockSize: number;
}

export interface Stretch {
  digest: Digest;
  salt: Buffer;
  rounds: number;
  length: number;
}

const MAX_SALT_BYTES = 1024;

/** What a key that is derived by the method of PKCS#12 is for. */
export const PURPOSE = { key: 1, iv: 2, mac: 3 } as const;

function repeated(bytes: Buffer, blockSize: number): Buffer {
  return bytes.length === 0 ? bytes : Buffer.alloc(Math.ceil(bytes.length / blockSize) * blockSize, bytes);
}

function hashRepeatedly(name: string, input: Buffer, rounds: number): Buffer {
  let value = input;
  for (let round = 0; round < rounds; round++) value = hash(name, value, "buffer");
  return value;
}

/** Derives keys from the passphrase of an upload. The file names the cost, so each is charged before it is paid. */
export class Passphrase {
  readonly text: string;
  /** PKCS#12 has two spellings of "no passphrase": a lone terminator, and no bytes at all. */
  terminated = true;
  #roundsLeft = MAX_ROUNDS;

  constructor(text: string = "") {
    this.text = text;
  }

  /** The error for something that this passphrase does not open. */
  refusal(what: string): UnreadableCertificate {
    return this.text === ""
      ? new UnreadableCertificate("passphrase-needed", `The ${what} is encrypted. Give its passphrase.`)
      : new UnreadableCertificate("wrong-passphrase", `The passphrase does not open the ${what}.`);
  }

  #charge(rounds: number, salt: Buffer): void {
    if (!(rounds >= 1) || salt.length > MAX_SALT_BYTES)
      throw new RangeError("Not the parameters of a derivation");
    this.#roundsLeft -= rounds;
    if (this.#roundsLeft >= 0) return;
    throw new UnreadableCertificate(
      "too-costly",
      "Its passphrase is hashed more often than the gateway has time for. Export it with fewer iterations.",
    );
  }

  pbkdf1({ digest, salt, rounds, length }: Stretch): Buffer {
    this.#charge(rounds * OLD_ROUND_COST, salt);
    return hashRepeatedly(digest.name, Buffer.concat([Buffer.from(this.text), salt]), rounds).subarray(
      0,
      length,
    );
  }

  pbkdf2({ digest, salt, rounds, length }: Stretch): Buffer {
    this.#charge(rounds * Math.ceil(length / digest.size), salt);
    return pbkdf2Sync(this.text, salt, rounds, length, digest.name);
  }

  scrypt(salt: Buffer, length: number, cost: { N: number; r: number; p: number }): Buffer {
    this.#charge(cost.N * cost.r * cost.p, salt);
    return scryptSync(this.text, salt, length, { ...cost, maxmem: 256 * MAX_ROUNDS });
  }

  /** RFC 7292, appendix B. */
  pkcs12({ digest, salt, rounds, length }: Stretch, purpose: number): Buffer {
    const { name, size, blockSize } = digest;
    const count = Math.ceil(length / size);
    this.#charge(rounds * count * OLD_ROUND_COST, salt);
    const password = Buffer.from(this.terminated ? `${this.text}\0` : this.text, "utf16le").swap16();
    const input = Buffer.concat([repeated(salt, blockSize), repeated(password, blockSize)]);
    const pieces: Buffer[] = [];
    while (pieces.length < count) {
      const piece = hashRepeatedly(name, Buffer.concat([Buffer.alloc(blockSize, purpose), input]), rounds);
      pieces.push(piece);
      const addend = Buffer.alloc(blockSize, piece);
      for (let start = 0; start < input.length; start += blockSize) {
        let carry = 1;
        for (let index = blockSize - 1; index >= 0; index--) {
          carry += input.readUInt8(start + index) + addend.readUInt8(index);
          input[start + index] = carry & 0xff;
          carry >>= 8;
        }
      }
    }
    return Buffer.concat(pieces).subarray(0, length);
  }
}
