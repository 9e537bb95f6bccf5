import { NativeSelect } from "@mantine/core";
import type { FieldPath } from "@postern/schema";
import type { ReactNode } from "react";
import { asObject } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { DurationField } from "../../draft/DurationField.tsx";
import { FeatureField, FieldRow, TextField } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { useField } from "../../draft/use-field.ts";
import { IssuerLookup } from "./IssuerLookup.tsx";
import { familyFor, withProviderCheck, type ProviderCheck } from "./jwt-settings.ts";
import { LocationFold } from "./LocationFields.tsx";
import type { MethodProps } from "./use-definition.ts";
import { KeySetUrlField, SkewFold, useKeyOrigin, VerificationFields } from "./VerificationFields.tsx";

const CHECKS = [
  { value: "introspection", label: "Asking the provider (introspection)" },
  { value: "jwt", label: "Verifying it here, as a JWT" },
];

interface CheckProps {
  path: FieldPath;
  offersSignIn: boolean;
}

function IdentityFold({ path }: { path: FieldPath }): ReactNode {
  const field = [...path, "identityBaseField"];
  return (
    <Fold title="Identity" hint="Whom activity is counted for" paths={[field]}>
      <TextField path={field} label="Claim that names the caller" placeholder="sub" maw={340} mono optional />
    </Fold>
  );
}

function IntrospectionFields({ path, offersSignIn }: CheckProps): ReactNode {
  const { set } = useDraft();
  const cache = [...path, "cache"];
  return (
    <>
      <IssuerLookup
        needs="introspectionEndpoint"
        description="Fills in the URL below."
        offersSignIn={offersSignIn}
        onFound={({ introspectionEndpoint }) => set([...path, "url"], introspectionEndpoint)}
      />
      <TextField path={[...path, "url"]} label="Introspection URL" mono />
      <FieldRow>
        <TextField
          path={[...path, "clientId"]}
          label="Client id"
          description="The gateway's own, at the provider."
          mono
          optional
        />
        <SecretField path={[...path, "clientSecret"]} label="Client secret" optional />
      </FieldRow>
      <FeatureField
        path={cache}
        label="Remember the provider's answers"
        description="A revoked token then works until its answer is dropped."
        initial={{ timeout: 60 }}
      >
        <FieldRow>
          <DurationField
            path={[...cache, "timeout"]}
            label="Remember each for"
            placeholder="Until it expires"
          />
          <div />
        </FieldRow>
      </FeatureField>
      <IdentityFold path={path} />
    </>
  );
}

function ProviderJwtFields({ path, offersSignIn }: CheckProps): ReactNode {
  const { get, set } = useDraft();
  const [origin, setOrigin] = useKeyOrigin(path, false);
  return (
    <>
      <VerificationFields path={path} origin={origin} offersEachKey={false} onOrigin={setOrigin} />
      {origin === "issuer" && (
        <>
          <IssuerLookup
            needs="jwksUri"
            description="Fills in the URL below. To check the issuer and the audience too, use the JWT method."
            offersSignIn={offersSignIn}
            onFound={(found) => {
              set([...path, "source"], found.jwksUri);
              set([...path, "signingMethod"], familyFor(asObject(get(path)), found));
            }}
          />
          <KeySetUrlField path={[...path, "source"]} />
        </>
      )}
      <IdentityFold path={path} />
      <SkewFold path={path} />
    </>
  );
}

export function ExternalForm({ method, apiKind }: MethodProps): ReactNode {
  const path = [...method.path, "providers", 0];
  const { value, saved, set } = useField(path);
  const { jwt, introspection } = asObject(value);
  const check = asObject(jwt).enabled ? "jwt" : asObject(introspection).enabled ? "introspection" : "";
  const offersSignIn = apiKind === "mcp";
  return (
    <>
      <NativeSelect
        label="Check a token by"
        maw={340}
        data={check ? CHECKS : [{ value: "", label: "Choose" }, ...CHECKS]}
        value={check}
        onChange={({ currentTarget }) =>
          set(withProviderCheck(asObject(value), currentTarget.value as ProviderCheck, asObject(saved)))
        }
      />
      {check === "jwt" && <ProviderJwtFields path={[...path, check]} offersSignIn={offersSignIn} />}
      {check === "introspection" && (
        <IntrospectionFields path={[...path, check]} offersSignIn={offersSignIn} />
      )}
      <LocationFold method={method} />
    </>
  );
}
