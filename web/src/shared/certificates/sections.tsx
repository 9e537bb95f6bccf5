import { MultiSelect, NativeSelect } from "@mantine/core";
import { CIPHER_SUITES, POSTERN, STRONG_CIPHER_SUITES, type FieldPath } from "@postern/schema";
import type { ReactNode } from "react";
import { SERVER, UPSTREAM } from "../designer/paths.ts";
import type { Section } from "../designer/settings/SectionList.tsx";
import { CardList } from "../draft/CardList.tsx";
import { asTexts } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { FeatureField, FieldRow, SwitchField, TextField, withWarning } from "../draft/fields.tsx";
import { Fold } from "../draft/Fold.tsx";
import { SelectField } from "../draft/SelectField.tsx";
import { useField } from "../draft/use-field.ts";
import { Notice } from "../ui/Notice.tsx";
import { CertificateField, CertificatesField } from "./fields.tsx";

const TRANSPORT = [...UPSTREAM, "tlsTransport"];
const TRANSPORT_FIELDS = [
  "minVersion",
  "maxVersion",
  "ciphers",
  "forceCommonNameCheck",
  "insecureSkipVerify",
];
const EXTRAS = [POSTERN, "upstreamTls"];
const VERSIONS = { "": "As the gateway", "1.2": "TLS 1.2", "1.3": "TLS 1.3" };

function ClientCertificateFields(): ReactNode {
  const path = [...SERVER, "clientCertificates"];
  return (
    <FeatureField
      path={path}
      label="Require a client certificate"
      description="Refuse every client that is not on this list, whatever its key."
    >
      <CertificatesField
        path={[...path, "allowlist"]}
        label="Allowed certificates"
        description="A client's own, or an authority, which admits all that it has signed."
      />
    </FeatureField>
  );
}

function HostField({ path }: { path: FieldPath }): ReactNode {
  return (
    <TextField
      path={[...path, "domain"]}
      label="Upstream host"
      description="A host, *.domain, or * for any."
      mono
    />
  );
}

function CiphersField(): ReactNode {
  const { value, saved, set, error, warning } = useField([...TRANSPORT, "ciphers"]);
  const older = [...new Set([...CIPHER_SUITES, ...asTexts(value)])].filter(
    (suite) => !STRONG_CIPHER_SUITES.includes(suite),
  );
  return (
    <MultiSelect
      label="Ciphers for TLS 1.2"
      description={withWarning(undefined, warning)}
      placeholder={asTexts(value).length === 0 ? "As the gateway" : undefined}
      searchable
      hidePickedOptions
      comboboxProps={{ keepMounted: false, withinPortal: false, shadow: "md" }}
      data={[
        { group: "Strong", items: [...STRONG_CIPHER_SUITES] },
        { group: "For old servers", items: older },
      ]}
      error={error}
      value={asTexts(value)}
      onChange={(suites) => set(suites.length === 0 && saved === undefined ? undefined : suites)}
    />
  );
}

function Http2Field(): ReactNode {
  const { value, set, error, warning } = useField([...EXTRAS, "http2"]);
  return (
    <NativeSelect
      label="HTTP/2"
      description={withWarning(undefined, warning)}
      error={error}
      data={[
        { value: "", label: "As the gateway" },
        { value: "true", label: "Offer it" },
        { value: "false", label: "Never" },
      ]}
      value={typeof value === "boolean" ? String(value) : ""}
      onChange={({ currentTarget }) =>
        set(currentTarget.value === "" ? undefined : currentTarget.value === "true")
      }
    />
  );
}

function ProtocolFields(): ReactNode {
  return (
    <Fold
      title="Protocol and checks"
      paths={[...TRANSPORT_FIELDS.map((name) => [...TRANSPORT, name]), [...EXTRAS, "http2"]]}
    >
      <FieldRow>
        <SelectField path={[...TRANSPORT, "minVersion"]} label="Oldest version" options={VERSIONS} />
        <SelectField path={[...TRANSPORT, "maxVersion"]} label="Newest version" options={VERSIONS} />
        <Http2Field />
      </FieldRow>
      <CiphersField />
      <SwitchField
        path={[...TRANSPORT, "forceCommonNameCheck"]}
        label="Check the common name"
        description="For an old certificate that names its host only there."
      />
      <SwitchField
        path={[...TRANSPORT, "insecureSkipVerify"]}
        label="Skip verification"
        description="Accept any certificate. Pins still hold."
      />
    </Fold>
  );
}

function UpstreamTlsFields(): ReactNode {
  const mutual = [...UPSTREAM, "mutualTLS"];
  const pinning = [...UPSTREAM, "certificatePinning"];
  const proxy = [...UPSTREAM, "proxy"];
  const newPair = { domain: "*", certificate: "" };
  const newPin = { domain: "*", publicKeys: [] };
  return (
    <>
      <CertificatesField
        path={[...EXTRAS, "authorities"]}
        label="Private authorities"
        description="Trusted for this upstream, besides the public ones."
      />
      <FeatureField
        path={mutual}
        label="Present a client certificate"
        description="For an upstream that asks for mutual TLS."
        initial={{ domainToCertificateMapping: [newPair] }}
      >
        <CardList
          path={[...mutual, "domainToCertificateMapping"]}
          noun="client certificate"
          newItem={{ ...newPair, domain: "" }}
        >
          {(item) => (
            <FieldRow>
              <HostField path={item} />
              <CertificateField
                path={[...item, "certificate"]}
                label="Certificate"
                description="With its private key."
                need="pair"
              />
            </FieldRow>
          )}
        </CardList>
      </FeatureField>
      <FeatureField
        path={pinning}
        label="Pin public keys"
        description="Trust only these keys, and no authority besides."
        initial={{ domainToPublicKeysMapping: [newPin] }}
      >
        <CardList
          path={[...pinning, "domainToPublicKeysMapping"]}
          noun="pin"
          newItem={{ ...newPin, domain: "" }}
        >
          {(item) => (
            <FieldRow>
              <HostField path={item} />
              <CertificatesField
                path={[...item, "publicKeys"]}
                label="Keys"
                description="The host's own, or its authority's."
                need="any"
              />
            </FieldRow>
          )}
        </CardList>
      </FeatureField>
      <FeatureField
        path={proxy}
        label="Forward proxy"
        description="Reach the upstream through an HTTP proxy."
      >
        <TextField
          path={[...proxy, "url"]}
          label="Proxy URL"
          placeholder="http://user:password@proxy.example.com:3128"
          mono
        />
      </FeatureField>
      <ProtocolFields />
      {useDraft().get([...TRANSPORT, "insecureSkipVerify"]) === true && (
        <Notice tone="warn">Verification is off, so anyone on the way can pose as the upstream.</Notice>
      )}
    </>
  );
}

export const CLIENT_CERTIFICATES_SECTION: Section = {
  title: "Client certificates",
  Fields: ClientCertificateFields,
};
export const UPSTREAM_TLS_SECTION: Section = { title: "Upstream TLS", Fields: UpstreamTlsFields };
