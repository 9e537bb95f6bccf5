// The methods whose callers hold a key that was issued here.
import { Checkbox, Group, NumberInput, Stack } from "@mantine/core";
import { SIGNATURE_ALGORITHMS } from "@postern/schema";
import type { ReactNode } from "react";
import { asTexts } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { DurationField } from "../../draft/DurationField.tsx";
import {
  FeatureField,
  FieldRow,
  NumberField,
  SwitchField,
  TextField,
  withWarning,
} from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { SelectField } from "../../draft/SelectField.tsx";
import { useField } from "../../draft/use-field.ts";
import { KeyLocationFields, LocationFold } from "./LocationFields.tsx";
import type { MethodProps } from "./use-definition.ts";

function MasheryFields({ path }: { path: string[] }): ReactNode {
  const { set } = useDraft();
  const query = [...path, "query"];
  return (
    <FeatureField
      path={path}
      label="Demand a Mashery signature"
      description="A hash of the key, a shared secret and the time."
      initial={{ algorithm: "MasherySHA256", header: "X-Signature", allowedClockSkew: 300 }}
    >
      <FieldRow>
        <SecretField
          path={[...path, "secret"]}
          label="Shared secret"
          description="$tyk_meta.<field> takes it from each key's metadata."
        />
        <SelectField
          path={[...path, "algorithm"]}
          label="Hash"
          options={{ MasherySHA256: "SHA-256", MasheryMD5: "MD5" }}
        />
      </FieldRow>
      <FieldRow>
        <TextField path={[...path, "header"]} label="Signature header" mono optional />
        <TextField
          path={[...query, "name"]}
          label="Signature parameter"
          placeholder="None"
          mono
          optional
          onSet={(name) => (name ? set([...query, "enabled"], true) : set(query, undefined))}
        />
      </FieldRow>
      <FieldRow>
        <DurationField
          path={[...path, "allowedClockSkew"]}
          label="Clock skew"
          placeholder="None"
          usualUnit={1}
        />
        <NumberField path={[...path, "errorCode"]} label="Status of a refusal" placeholder="401" zeroIsNone />
      </FieldRow>
      <TextField
        path={[...path, "errorMessage"]}
        label="Message of a refusal"
        placeholder="The usual one"
        optional
      />
    </FeatureField>
  );
}

export function TokenForm({ method }: MethodProps): ReactNode {
  const signature = [...method.path, "signatureValidation"];
  return (
    <>
      <KeyLocationFields method={method} />
      {method.name && (
        <Fold title="Signature" hint="For clients that were written for Mashery" paths={[signature]}>
          <MasheryFields path={signature} />
        </Fold>
      )}
    </>
  );
}

export function BasicForm({ method }: MethodProps): ReactNode {
  const at = (field: string): string[] => [...method.path, field];
  const body = at("extractCredentialsFromBody");
  return (
    <>
      <Fold title="Password cache" paths={[at("disableCaching"), at("cacheTTL")]}>
        <SwitchField
          path={at("disableCaching")}
          label="Hash the password on every request"
          description="This is slow on purpose, so a good password is usually remembered."
        />
        {!method.settings.disableCaching && (
          <FieldRow>
            <DurationField path={at("cacheTTL")} label="Remember it for" placeholder="60" usualUnit={1} />
            <div />
          </FieldRow>
        )}
      </Fold>
      <Fold title="Credentials in the body" hint="As SOAP clients send them" paths={[body]}>
        <FeatureField
          path={body}
          label="Look in the body"
          description="For a request without the header. Each pattern's first group is taken."
          initial={{ userRegexp: "<User>(.*)</User>", passwordRegexp: "<Password>(.*)</Password>" }}
        >
          <FieldRow>
            <TextField path={[...body, "userRegexp"]} label="Pattern of the name" mono />
            <TextField path={[...body, "passwordRegexp"]} label="Pattern of the password" mono />
          </FieldRow>
        </FeatureField>
      </Fold>
      <LocationFold method={method} />
    </>
  );
}

/** An empty list allows all, so it is shown with every box ticked, and the last box cannot be cleared. */
function AlgorithmsField({ path }: { path: string[] }): ReactNode {
  const { value, saved, set, error } = useField(path);
  const listed = asTexts(value);
  const allowed = listed.length > 0 ? listed : [...SIGNATURE_ALGORITHMS];
  const offered = [...new Set([...SIGNATURE_ALGORITHMS, ...listed])];
  const isAll = (names: string[]): boolean => offered.every((name) => names.includes(name));
  return (
    <Checkbox.Group
      label="Algorithms"
      value={allowed}
      error={error}
      onChange={(names) => set(isAll(names) && asTexts(saved).length === 0 ? saved : names)}
    >
      <Group gap="md" style={{ rowGap: 8 }} my={4}>
        {offered.map((name) => (
          <Checkbox
            key={name}
            value={name}
            label={name}
            disabled={allowed.length === 1 && allowed[0] === name}
          />
        ))}
      </Group>
    </Checkbox.Group>
  );
}

/** The definition counts milliseconds here, which nobody means. */
function DateSkewField({ path }: { path: string[] }): ReactNode {
  const { value, saved, set, error, warning } = useField(path);
  return (
    <NumberInput
      label="Seconds by which the signed date may be off"
      placeholder="Any"
      maw={340}
      decimalScale={3}
      withKeyboardEvents={false}
      description={withWarning(undefined, warning)}
      error={error}
      value={typeof value === "number" && (value > 0 || value !== saved) ? value / 1000 : ""}
      onValueChange={({ floatValue }, { event }) => event && set(floatValue && Math.round(floatValue * 1000))}
    />
  );
}

export function SignatureForm({ method }: MethodProps): ReactNode {
  return (
    <Stack gap="sm">
      <AlgorithmsField path={[...method.path, "allowedAlgorithms"]} />
      <DateSkewField path={[...method.path, "allowedClockSkew"]} />
      <LocationFold method={method} />
    </Stack>
  );
}
