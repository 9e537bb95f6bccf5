import { NativeSelect, TextInput } from "@mantine/core";
import { HIDDEN, type FieldPath } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { asList, asObject, asText } from "../../draft/documents.ts";
import { DurationField } from "../../draft/DurationField.tsx";
import { FieldRow, withWarning } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { SelectField } from "../../draft/SelectField.tsx";
import { useField, useTypedText } from "../../draft/use-field.ts";
import { CodeInput } from "../../ui/CodeInput.tsx";
import { keyOriginOf, SOURCE_CODING, withKeyOrigin, type KeyOrigin } from "./jwt-settings.ts";

const ORIGINS: Record<KeyOrigin, string> = {
  issuer: "The keys of an issuer",
  publicKey: "A public key",
  secret: "A shared secret",
  eachKey: "A secret on each key",
};

const ASYMMETRIC = { rsa: "RSA (RS256, PS256…)", ecdsa: "ECDSA (ES256…)" };

const SKEWS = {
  expiresAtValidationSkew: "After it expires",
  notBeforeValidationSkew: "Before it is valid",
  issuedAtValidationSkew: "Before it is issued",
};

/** An empty or half-typed `source` does not show what it is to be, so the choice is remembered while it is edited. */
export function useKeyOrigin(path: FieldPath, takesKeySets: boolean): [KeyOrigin, (next: KeyOrigin) => void] {
  const { value, saved, set } = useField(path);
  const settings = asObject(value);
  const stated = keyOriginOf(settings);
  const [chosen, setChosen] = useState(stated);
  function choose(origin: KeyOrigin): void {
    setChosen(origin);
    set(withKeyOrigin(settings, origin, asObject(saved), takesKeySets));
  }
  const isSettled = value === saved || asList(settings.jwksURIs).length > 0;
  if (isSettled && chosen !== stated) setChosen(stated);
  return [chosen === "eachKey" && !takesKeySets ? "issuer" : chosen, choose];
}

function PublicKeyField({ path, emptiness }: { path: FieldPath; emptiness?: string }): ReactNode {
  const { value, set, error, warning } = useField(path);
  const text = useTypedText(SOURCE_CODING.decode(asText(value)), (typed) =>
    set(typed ? SOURCE_CODING.encode(typed) : undefined),
  );
  return (
    <CodeInput
      label="Public key"
      placeholder="-----BEGIN PUBLIC KEY-----"
      description={withWarning("A key or a certificate, as PEM.", warning ?? emptiness)}
      error={error}
      value={text.value}
      onBlur={text.onBlur}
      onChange={(typed) => text.onChange({ currentTarget: { value: typed } })}
    />
  );
}

/** A key set that `source` names, plainly or in base64. */
export function KeySetUrlField({ path }: { path: FieldPath }): ReactNode {
  const { value, set, error, warning } = useField(path);
  const text = useTypedText(SOURCE_CODING.decode(asText(value)), (typed) => set(typed.trim() || undefined));
  return (
    <TextInput
      label="JWKS URL"
      className="mono-input"
      autoComplete="off"
      description={withWarning(undefined, warning)}
      error={error}
      {...text}
    />
  );
}

interface VerificationProps {
  path: FieldPath;
  origin: KeyOrigin;
  offersEachKey: boolean;
  onOrigin: (origin: KeyOrigin) => void;
}

/** What verifies a JWT. The fields of an issuer are the caller's to add. */
export function VerificationFields({ path, origin, offersEachKey, onOrigin }: VerificationProps): ReactNode {
  const source = [...path, "source"];
  const { value: key } = useField(source);
  const emptiness =
    offersEachKey && !key ? "While this is empty, each token must name a key of its own." : undefined;
  return (
    <>
      <FieldRow>
        <NativeSelect
          label="Verify tokens with"
          data={Object.entries(ORIGINS)
            .filter(([value]) => offersEachKey || value !== "eachKey")
            .map(([value, label]) => ({ value, label }))}
          description={origin === "eachKey" && "A token's kid names the key, whose rights apply."}
          value={origin}
          onChange={({ currentTarget }) => onOrigin(currentTarget.value as KeyOrigin)}
        />
        {origin === "secret" ? (
          <SecretField
            path={source}
            label="Shared secret"
            description={withWarning("For HS256, HS384 and HS512.", emptiness)}
            coding={SOURCE_CODING}
            optional
          />
        ) : (
          <SelectField
            path={[...path, "signingMethod"]}
            label="Algorithms"
            options={origin === "eachKey" ? { hmac: "HMAC (HS256…)", ...ASYMMETRIC } : ASYMMETRIC}
            whenAbsent="hmac"
          />
        )}
      </FieldRow>
      {origin === "publicKey" &&
        (key === HIDDEN ? (
          <SecretField path={source} label="Public key" />
        ) : (
          <PublicKeyField path={source} emptiness={emptiness} />
        ))}
    </>
  );
}

export function SkewFold({ path }: { path: FieldPath }): ReactNode {
  return (
    <Fold
      title="Clock skew"
      hint="How long a token is accepted outside its times"
      paths={Object.keys(SKEWS).map((field) => [...path, field])}
    >
      <FieldRow>
        {Object.entries(SKEWS).map(([field, label]) => (
          <DurationField key={field} path={[...path, field]} label={label} placeholder="0" usualUnit={1} />
        ))}
      </FieldRow>
    </Fold>
  );
}
