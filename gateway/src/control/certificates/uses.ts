import {
  certificateReferences,
  configCertificateReferences,
  formatPath,
  isCertificateId,
  TYK,
  valueAt,
} from "@postern/schema";
import type { CertificateReference, CertificateRole, CertificateUses, FieldPath } from "@postern/schema";
import type { Certificate } from "../../certificates/certificate.ts";
import type { Runtime } from "../../runtime.ts";
import type { StoredApi } from "../../state/build-api.ts";

const ROLE_NAMES: Record<CertificateRole, string> = {
  server: "Server certificate",
  allowList: "Allow list",
  controlApi: "Control API allow list",
  upstreamClient: "Client certificate for the upstream",
  upstreamAuthority: "Upstream authority",
  pin: "Pinned key",
  signing: "Request signing",
};

export interface ApiUse {
  id: string;
  name: string;
  orgId: string;
  version: number;
  api: StoredApi;
  references: CertificateReference[];
}

interface SettingUse {
  path: FieldPath;
  role: CertificateRole;
}

export interface Named {
  apis: ApiUse[];
  settings: SettingUse[];
  /** What a path leads to. */
  file?: Certificate;
}

/** Where definitions and settings name certificates at this moment, by id or path. */
export class UseIndex {
  readonly #named = new Map<string, Named>();

  constructor(runtime: Runtime) {
    this.#addApis(runtime);
    this.#addSettings(runtime);
  }

  #entry(reference: string): Named {
    const named = this.of(reference);
    this.#named.set(reference, named);
    return named;
  }

  #addApis({ apis, services: { certificates } }: Runtime): void {
    for (const { id, version, value: api } of apis.stored.all()) {
      if (!api) continue;
      const text = (field: string): string => {
        const value = valueAt(api.document, [TYK, "info", field]);
        return typeof value === "string" ? value : "";
      };
      // The loaded definition has the ids that come from secrets.
      for (const found of [api.document, apis.definition(id)].flatMap(certificateReferences)) {
        const named = this.#entry(found.reference);
        if (named.apis.at(-1)?.id !== id)
          named.apis.push({
            id,
            name: text("name") || id,
            orgId: text("orgId"),
            version,
            api,
            references: [],
          });
        named.apis.at(-1)?.references.push(found);
        if (!isCertificateId(found.reference)) named.file ??= certificates.find(found.reference);
      }
    }
  }

  #addSettings({ services: { config, certificates } }: Runtime): void {
    for (const { reference, path, role } of configCertificateReferences(config)) {
      const { certificate } = certificates.ofSetting(reference);
      if (!isCertificateId(reference)) this.#entry(reference).file ??= certificate;
      // A setting needs the record that it names, and each one on the way to the last replacement.
      const trail = new Set([reference]);
      for (const id of trail) {
        this.#entry(id).settings.push({ path, role });
        const successor = certificates.stored.get(id)?.replacedBy;
        if (successor) trail.add(successor);
      }
    }
    for (const [index, { cert_file, key_file }] of config.http_server_options.certificates.entries()) {
      const named = this.#entry(cert_file);
      named.file ??= certificates.ofSetting(cert_file, key_file).certificate;
      named.settings.push({ path: ["http_server_options", "certificates", index], role: "server" });
    }
  }

  of(reference: string): Named {
    return this.#named.get(reference) ?? { apis: [], settings: [] };
  }

  get references(): string[] {
    return [...this.#named.keys()];
  }
}

export function usesView({ apis, settings }: Named, keyCount: number): CertificateUses {
  return {
    apis: apis
      .map(({ id, name, api, references }) => ({
        id,
        name,
        kind: api.kind,
        roles: [
          ...new Set(references.map(({ role, enabled }) => ROLE_NAMES[role] + (enabled ? "" : " (off)"))),
        ],
      }))
      .toSorted((a, b) => a.name.localeCompare(b.name)),
    keyCount,
    settings: settings.map(({ path }) => formatPath(path)),
  };
}

const MAX_NAMED_APIS = 10;

/** Empty if nothing uses it. */
export function usesInWords({ apis, keyCount, settings }: CertificateUses): string {
  return [
    ...apis.slice(0, MAX_NAMED_APIS).map(({ id, name }) => `"${name}" (${id})`),
    ...(apis.length > MAX_NAMED_APIS ? [`${apis.length - MAX_NAMED_APIS} more APIs`] : []),
    ...(keyCount > 0 ? [`${keyCount} ${keyCount === 1 ? "key" : "keys"}`] : []),
    ...settings.map((setting) => `the setting ${setting}`),
  ].join(", ");
}
