import { Stack, Switch } from "@mantine/core";
import { SIGNATURE_FORMAT, SIGNING_ALGORITHMS, UPSTREAM_AUTHENTICATION, valueAt } from "@postern/schema";
import type { ReactNode } from "react";
import { CertificateField } from "../../certificates/fields.tsx";
import { useDraft } from "../../draft/draft.ts";
import { FieldRow, TagsField, TextField } from "../../draft/fields.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { SelectField } from "../../draft/SelectField.tsx";

const ALGORITHMS = Object.fromEntries(SIGNING_ALGORITHMS.map((name) => [name, name.toUpperCase()]));
const FORMATS = { standard: "Standard (HTTP Signatures)", tyk: "As Tyk signs" };
const INITIAL = { enabled: true, algorithm: "hmac-sha256", headers: ["(request-target)", "host", "date"] };

export function SigningFields({ sharesAuthorization }: { sharesAuthorization: boolean }): ReactNode {
  const { get, set, base } = useDraft();
  const usual = [...UPSTREAM_AUTHENTICATION, "requestSigning"];
  const other = [...UPSTREAM_AUTHENTICATION, "upstreamRequestSigning"];
  const path = get(other) !== undefined && !get([...usual, "enabled"]) ? other : usual;
  const isOn = get([...path, "enabled"]) === true;

  function toggle(enabled: boolean): void {
    if (valueAt(base.document, path) !== undefined) return set([...path, "enabled"], enabled);
    set(
      path,
      enabled ? { ...INITIAL, ...(sharesAuthorization && { signatureHeader: "Signature" }) } : undefined,
    );
    set(SIGNATURE_FORMAT, enabled ? "standard" : valueAt(base.document, SIGNATURE_FORMAT));
  }

  return (
    <Stack gap="sm" component="fieldset" aria-label="Sign requests" className="bare-fieldset">
      <Switch
        label="Sign requests"
        description="Proves that a request came from the gateway, unchanged."
        checked={isOn}
        onChange={({ currentTarget }) => toggle(currentTarget.checked)}
      />
      {isOn && (
        <Stack gap="sm" pl={50}>
          <FieldRow>
            <SelectField path={[...path, "algorithm"]} label="Algorithm" options={ALGORITHMS} />
            <TextField
              path={[...path, "keyId"]}
              label="Key ID"
              description="The upstream's name for the key."
              mono
            />
          </FieldRow>
          {get([...path, "algorithm"]) === "rsa-sha256" ? (
            <CertificateField path={[...path, "certificateId"]} label="Signing certificate" need="rsa-pair" />
          ) : (
            <SecretField path={[...path, "secret"]} label="Signing secret" optional />
          )}
          <TagsField
            path={[...path, "headers"]}
            label="Signed headers"
            placeholder="Type, then Enter"
            description={
              get(SIGNATURE_FORMAT) === "standard"
                ? "If empty, all of them. Add digest to cover the body."
                : "If empty, all of them."
            }
          />
          <FieldRow>
            <SelectField path={SIGNATURE_FORMAT} label="Format" options={FORMATS} whenAbsent="tyk" />
            <TextField
              path={[...path, "signatureHeader"]}
              label="Signature header"
              placeholder="Authorization"
              optional
              mono
            />
          </FieldRow>
        </Stack>
      )}
    </Stack>
  );
}
