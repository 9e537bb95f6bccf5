import { formatPath, inOtherOrganisations, valueAt, withValueAt } from "@postern/schema";
import type { CertificateRole, JsonObject, ReplacedCertificate } from "@postern/schema";
import { isSameKey, toStored, type Certificate } from "../../certificates/certificate.ts";
import { unfitness } from "../../certificates/for-plan.ts";
import { notBefore } from "../../certificates/x509.ts";
import type { StoredKey } from "../../keys/key-records.ts";
import type { Runtime } from "../../runtime.ts";
import type { DefinitionWriter } from "../definition-writer.ts";
import { ControlError } from "../protocol.ts";
import { KeyMoves } from "./key-moves.ts";
import { alternativeNames } from "./names.ts";
import { notFound } from "./service.ts";
import { expiredRefusal, mergeWith, missingFrom, type Upload } from "./uploads.ts";
import { UseIndex, usesView, type ApiUse, type Named } from "./uses.ts";

function refuse(message: string): never {
  throw new ControlError(409, message);
}

function withSuccessor({ api, references }: ApiUse, to: string): JsonObject {
  let { document } = api;
  for (const { path } of references) document = withValueAt(document, path, to);
  // A list that had both now has the new one twice.
  for (const list of references.map(({ path }) => path.slice(0, -1))) {
    const items = valueAt(document, list);
    if (Array.isArray(items)) document = withValueAt(document, list, [...new Set(items)]);
  }
  return document;
}

/**
 * Moves every use of one certificate to another. The store has no transactions across records, so all is
 * checked first, the old certificate stays, and a run that was cut short is finished by running it again.
 */
export class Replacement {
  /** As it will be stored. */
  readonly successor: Upload;
  readonly #runtime: Runtime;
  readonly #id: string;
  readonly #old: Certificate | undefined;
  readonly #keys: KeyMoves;

  constructor(runtime: Runtime, id: string, given: Upload) {
    const { certificates } = runtime.services;
    if (!certificates.stored.entry(id)) throw notFound();
    const { merged } = mergeWith(certificates.find(given.id), given);
    // A bundle keeps the id of its first certificate whatever else changes, and is then replaced in place.
    this.successor = given.id === id ? { ...merged, chain: given.chain } : merged;
    this.#runtime = runtime;
    this.#id = id;
    this.#old = certificates.find(id);
    this.#keys = new KeyMoves(runtime, id, this.successor);
  }

  #checkSuccessor(): void {
    const { id, chain, privateKey } = this.successor;
    const old = this.#old;
    const expired = expiredRefusal(this.successor);
    if (expired) refuse(expired.message);
    if (chain[0] && notBefore(chain[0]) > Date.now())
      refuse(`The new certificate is not valid until ${new Date(notBefore(chain[0])).toUTCString()}.`);
    const isSame =
      old?.id === id &&
      old.privateKey === privateKey &&
      old.chain.length === chain.length &&
      missingFrom(old.chain, chain).length === 0;
    if (isSame) refuse("This is the certificate that is to be replaced.");
  }

  #checkRole(role: CertificateRole, user: string): void {
    const isRsa = this.successor.publicKey.asymmetricKeyType === "rsa";
    const fault =
      unfitness(this.successor, role) ?? (role === "signing" && !isRsa && "Signing takes an RSA key");
    if (fault) refuse(`${fault}, so it cannot serve ${user}.`);
  }

  /** Returns the definitions and settings that are to move, as they are now. */
  #checkedUses(): Named {
    const index = new UseIndex(this.#runtime);
    const { apis, settings } = index.of(this.#id);
    const { id } = this.successor;
    const onward = this.#runtime.services.certificates.ofSetting(id).certificate?.id ?? id;
    // Going back to an earlier certificate is fine, but not to one whose own settings have moved elsewhere.
    if (settings.length > 0 && onward !== id && onward !== this.#id && index.of(id).settings.length > 0)
      refuse(`The new certificate has itself been replaced, by ${onward}. Choose that one.`);
    if (settings.length > 0 && !this.#old && this.successor.id !== this.#id)
      refuse("Settings name this certificate, so upload it again before replacing it.");
    for (const { role, path } of settings) this.#checkRole(role, `the setting ${formatPath(path)}`);
    for (const { name, orgId, api, references } of apis) {
      if (inOtherOrganisations(this.successor.orgId, orgId)) refuse(`"${name}" is of another organisation.`);
      for (const { role, path } of references) {
        this.#checkRole(role, `"${name}"`);
        if (valueAt(api.document, path) !== this.#id && this.successor.id !== this.#id)
          refuse(`"${name}" gets the certificate's id from a secret. Change that secret first.`);
      }
    }
    return { apis, settings };
  }

  #warnings({ apis, settings }: Named, keys: StoredKey[]): string[] {
    const roles = new Set(
      [...apis.flatMap(({ references }) => references), ...settings].map(({ role }) => role),
    );
    const [before] = this.#old?.chain ?? [];
    const [leaf] = this.successor.chain;
    const kept = leaf ? alternativeNames(leaf) : [];
    const lost = (before ? alternativeNames(before, "DNS", "IP Address") : []).filter(
      (name) => !kept.includes(name) && !(/^[\w.-]+$/.test(name) && leaf?.checkHost(name)),
    );
    const admits = roles.has("allowList") || roles.has("controlApi");
    const isPresented = keys.some(({ session }) => session.rsa_certificate_id !== this.#id);
    const hasNewKey = !isSameKey(this.#old?.publicKey, this.successor.publicKey);
    return [
      roles.has("server") &&
        lost.length > 0 &&
        `The new certificate does not cover ${lost.slice(0, 10).join(", ")}.`,
      admits &&
        leaf?.ca &&
        !before?.ca &&
        "The new certificate is an authority: every client that it signs is admitted.",
      (isPresented || (admits && !leaf?.ca)) &&
        this.successor.id !== this.#id &&
        "Clients that still present the old certificate are refused from then on.",
      admits &&
        leaf?.ca &&
        before?.ca &&
        hasNewKey &&
        "Clients that only the old authority signed are refused from then on.",
      roles.has("pin") &&
        hasNewKey &&
        "The pinned key changes: an upstream that still has the old one is refused.",
    ].flatMap((text) => text || []);
  }

  async #plan(): Promise<{ keys: StoredKey[]; outcome: ReplacedCertificate }> {
    this.#checkSuccessor();
    const named = this.#checkedUses();
    const keys = await this.#keys.find();
    for (const key of keys) {
      const fault = await this.#keys.fault(key);
      if (fault) refuse(fault);
    }
    return {
      keys,
      outcome: {
        id: this.successor.id,
        moved: usesView(named, keys.length),
        warnings: this.#warnings(named, keys),
      },
    };
  }

  /** Throws what `run` would, and writes nothing. */
  async check(): Promise<ReplacedCertificate> {
    return (await this.#plan()).outcome;
  }

  async #writeNamed(planned: ReplacedCertificate["moved"]): Promise<number> {
    const { apis, services } = this.#runtime;
    const { stored } = services.certificates;
    const { id, orgId } = this.successor;
    // A definition may have been saved since the plan was made.
    const named = this.#checkedUses();
    // Of two replacements at once, the later must not take the keys to another certificate than the APIs have.
    const remaining = new Set(named.apis.map((use) => use.id));
    if (planned.apis.some((api) => !remaining.has(api.id)))
      refuse("Someone else has just changed where this certificate is used. Look again.");
    const onward = stored.get(id)?.replacedBy;
    const old = stored.get(this.#id);
    const isForwarded = named.settings.length > 0 && id !== this.#id;
    // Where settings are to end up here, it must not pass them on, least of all back.
    const replacedBy = isForwarded ? undefined : onward;
    let version = await stored.put(id, { ...toStored(this.successor, orgId), replacedBy });
    if (id === this.#id) return version;
    for (const use of named.apis)
      version = await apis.stored.put(use.id, { ...use.api, document: withSuccessor(use, id) }, use.version);
    return isForwarded && old ? stored.put(this.#id, { ...old, replacedBy: id }) : version;
  }

  async run(writer: DefinitionWriter): Promise<ReplacedCertificate> {
    const { keys, outcome } = await this.#plan();
    let version = await writer.exclusively(() => this.#writeNamed(outcome.moved));
    for (const key of this.successor.id === this.#id ? [] : keys)
      version = (await this.#keys.move(key)) ?? version;
    await this.#runtime.services.follower.confirm(version);
    this.#runtime.services.log.info(`Certificate ${this.#id} is replaced by ${this.successor.id}`);
    return outcome;
  }
}
